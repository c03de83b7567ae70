"""Tables as other programs export them."""

VELOCITIES = {
    "handvel": "HANDVEL      100\n     600    2200    1100    2300\n    1600    2500\n",
    "vfunc": "* picks\nVFUNC 100\n600 2200 1100 2300 1600 2500\n",
    "su": "cdp=100,111\n" + "tnmo=0.6,1.1,1.6 \\\nvnmo=2200,2300,2500\n" * 2,
    "lines": "".join(
        f"7 {c} {t} {v}\n" for c in (100, 111) for t, v in ((600, 2200), (1100, 2300), (1600, 2500))
    ),
    "feet": "TWT (ms),Velocity (ft/s)\n600,7217.85\n1100,7545.93\n1600,8202.10\n",
    "km": "time;Vrms [km/s]\n0,6;2,2\n1,1;2,3\n1,6;2,5\n",
}


def horizon_exports(picks):
    """Each format's text, for rows of inline, crossline, x, y and milliseconds."""

    def rows(form):
        return "".join(
            form.format(*pick, amplitude=9000 + 7 * n) + "\n" for n, pick in enumerate(picks)
        )

    return {
        "plain": rows("{0} {1} {4}"),
        "crossline first": rows("{1} {0} {4}"),
        "xyz": rows("{2:.2f} {3:.2f} {4}"),
        "amplitude": rows("{0} {1} {4} {amplitude}"),
        "kingdom": rows("{2},{3},{0},{1},{4},{amplitude}"),
        "kingdom named": "Line,Trace,Time\n" + rows("{0},{1},{4}"),
        "with a total": "Inline;Crossline;TWT (ms)\n" + rows("{0};{1};{4}") + "Total;;99\n",
        "landmark": "@File_Version: 4\n" + rows("{0} {1} {2} {3} {4}") + "EOD\n",
        "opendtect": "# 1: X\n# 2: Y\n# 3: Z\n# 4: Similarity\n# - - -\n"
        + rows("{2}\t{3}\t{4}\t0.5"),
        "opendtect named": '# "Inline"\t"Crossline"\t"Z"\n# - -\n'
        + rows('"Sea floor"\t{0}\t{1}\t{4}'),
        "petrel": "# Unit in depth: ms\nVERSION 1\nBEGIN HEADER\nX\nY\nZ\nFLOAT,Dip\nEND HEADER\n"
        + rows("{2} {3} -{4} 0.3"),
        "charisma": rows("INLINE : {0:6} XLINE : {1:6} {2:.5f} {3:.5f} {4:.5f}"),
        "iesx": "PROFILE Floor   TYPE 1  5 3d_ci7m.ifdf  m  ms\nSNAPPING PARAMETERS 5 10 2\n"
        + rows("{2:.8E} {3:.8E}   1  5 {4:.2f} {1:.2f} {1:.2f} 1 survey {0}")
        + "EOD\n",
    }
