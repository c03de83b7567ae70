"""The registry of estimators: a line for each. It names their modules, and loads none."""

TIME_FREQUENCY = "time_frequency"
TWO_WINDOW = "two_window"
PRESTACK = "prestack"

# Name: (its folder in estimators/, its module there). The order is that of --compare.
ESTIMATORS = {
    "joint": (TIME_FREQUENCY, "intervals"),
    "ratio": (TWO_WINDOW, "ratio"),
    "multichannel": (TWO_WINDOW, "multichannel"),
    "complex-ratio": (TWO_WINDOW, "complex_ratio"),
    "centroid": (TWO_WINDOW, "centroid"),
    "peak-shift": (TWO_WINDOW, "peak_shift"),
    "match-filter": (TWO_WINDOW, "match_filter"),
    "gabor-attenuation": (TIME_FREQUENCY, "gabor_attenuation"),
    "gabor-compensation": (TIME_FREQUENCY, "gabor_compensation"),
    "prestack": (PRESTACK, "offsets"),
}


def family(folder: str) -> tuple[str, ...]:
    """The names of one family's methods."""
    return tuple(name for name, (its_folder, _) in ESTIMATORS.items() if its_folder == folder)
