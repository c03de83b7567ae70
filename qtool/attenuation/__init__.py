"""The science of the main job: sea floor, pooled spectra, the fit, the operator."""
