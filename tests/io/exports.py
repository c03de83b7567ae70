"""Tables as other programs export them."""

import numpy as np

VELOCITIES = {
    "handvel": "HANDVEL      100\n     600    2200    1100    2300    1600    2500\n",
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
        "charisma": rows("INLINE : {0:6} XLINE : {1:6} {2:15.5f} {3:15.5f} {4:12.5f}"),
        "opendtect 2-d": '# "Line name"\t"X"\t"Y"\t"TrcNr"\t"Z(ms)"\n#-------------------\n'
        + "".join(
            f"{f'Line {i}':>15}{x:16.2f}{y:16.2f}{j:8}{z:16.4f}\n" for i, j, x, y, z in picks
        ),
        "iesx": iesx(picks),
        "iesx with stray lines": iesx(picks, between="  XX\nEOD"),
    }


def iesx(picks, between=""):
    """The segments count from 98, so that they come to touch y."""
    head = f"PROFILE {'Floor':17}TYPE 1  4 {'':45}{'3d_ci7m.ifdf':17}m  ms\n"
    rows = [
        f"{x:16.8E}{y:16.8E}{98 + at:3}{14:3}{z:9.2f}{j:10.2f}{j:10.2f}{j:5}{3.4028235e38:14.7E} I"
        f"{i:7} XX\n"
        for at, (i, j, x, y, z) in enumerate(picks)
    ]
    return f"{head}SNAPPING PARAMETERS 5     0 1\n{between.join(rows)}EOD\n"


def _in_lines(values, form, count):
    return "".join(
        "".join(format(value, form) for value in values[at : at + count]) + "\n"
        for at in range(0, len(values), count)
    )


def zmap(z, x, y, width=15):
    """Of (rows from south to north, columns) values between the pairs `x` and `y`."""
    head = f"! a grid\n@floor HEADER, GRID, 5\n{width}, -99999.0, , 4, 1\n"
    head += (
        f"{len(z)}, {len(z[0])}, {x[0]:.1f}, {x[1]:.1f}, {y[0]:.1f}, {y[1]:.1f}\n0.0, 0.0, 0.0\n@\n"
    )
    columns = np.nan_to_num(z, nan=-99999)[::-1].T
    return head + "".join(_in_lines(column, f"{width}.4f", 5) for column in columns)


def irap(z, origin, step, degrees=0):
    (rows, columns), (x, y) = np.shape(z), origin
    head = f"-996 {rows} {step:f} {step:f}\n"
    head += f"{x:f} {x + step * (columns - 1):f} {y:f} {y + step * (rows - 1):f}\n"
    head += f"{columns} {degrees:f} {x:f} {y:f}\n0 0 0 0 0 0 0\n"
    return head + _in_lines(np.nan_to_num(z, nan=9999900).ravel(), "15.6f", 6)
