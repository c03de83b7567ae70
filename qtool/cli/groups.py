"""The headings under which each command's options are listed, in its help and in the manual."""

from qtool.options.common import Reading, Reporting
from qtool.options.declare import Options

# A heading, and the names of its options with blanks between them.
Groups = dict[str, str]

_FIRST = "Most used"
_START = {"Where the loss begins": "start water_bottom water_velocity columns"}
_WELL = "well checkshots deviation log_start at stretch curves"

COMPENSATE = {
    _FIRST: "output plot report q gain_limit mode",
    "The filter": "method neighbours f_max pivot f_ref keep_mutes forward as_published",
    "One operator for many files": "measure_on save_operator operator angle",
    "A given Q": "q_kind time_depth",
    "Measuring Q": "save_q times horizons band radius all_traces self_check",
    **_START,
    "With a well": _WELL,
    "On gathers": "velocity nmo_applied",
    "Looking at the result": "scan qc_lines qc_slices qc_windows",
}
ESTIMATE = {
    _FIRST: "output plot report times every radius method",
    "What is measured": "horizons band window all_traces self_check compare as_published",
    "A survey, and what is written": "measure_on q_kind time_depth",
    **_START,
    "With a well": f"{_WELL} intrinsic",
    "On gathers": "velocity nmo_applied stretch_mute stretch_compensation gather_key",
    "The prestack method": "wavelet reflectivity well_gather",
    "In a VSP": "vsp layers two_way gap first_breaks median gauge_length",
    "The ratio methods": "spectra norm intercept frequency_radius frequency_points",
    "The complex-ratio and match-filter methods": "phase f_ref epsilon normalise",
    "The centroid and peak-shift methods": "variant late_band source_frequency",
    "The Gabor methods": "threshold time_power",
}
TIE = {
    _FIRST: "well checkshots deviation log_start at output plot",
    "The tie": "times max_shift stretch curves save_wavelet save_time_depth",
}
DENOISE = {
    _FIRST: "output plot report removed method scan",
    "The filter": "band window",
    "The guided method": "neighbours",
    "The fx method": "window_traces filter_length",
    "The lowrank method": "rank threshold as_published eta seed",
}
INFO = {_FIRST: "json text output plot"}
STRANSFORM = {
    _FIRST: "output plot kind attribute freqs",
    "The transform": "band df width window voices ends inverse",
    "What is written": "times horizon columns frequency_byte plot_trace",
}
SYNTH = {
    _FIRST: "output plot q snr_db traces truth",
    "The record": "model lines samples dt spacing seed clean lossless",
    "The loss": "boundaries q_end pocket_q pocket_width water_bottom f_ref dispersion",
    "The source": "wavelet frequency corners",
    "The beds": "events amplitudes beds coherence flat blueness dip",
    "From a well": "well checkshots deviation log_start curves",
    "Gathers and VSPs": "gathers first depths velocities gradients nmo_applied velocity_file",
    "Noise": "snr_rms snr_time noise_band noise_smear hum mains",
    "Stacking": "multiples moveout_error stretch stretch_mute",
    "Processing": "agc high_cut high_cut_times final_agc",
}
RUN = {_FIRST: "output plot report measure_on"}

SHARED = {
    "If the input's headers are wrong": list(Reading.declared()),
    "Output and running": list(Reporting.declared()),
}


def grouped(options: type[Options], groups: Groups) -> dict[str, list[str]]:
    """A command's options by heading: its own groups, and then what all commands share."""
    found = {heading: names.split() for heading, names in groups.items()}
    unlisted = set(options.declared()).difference(*found.values())
    for heading, names in SHARED.items():
        if shared := [name for name in names if name in unlisted]:
            found[heading] = shared
    return found
