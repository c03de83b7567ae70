"""Average traces along the structure, for `broadband` and for `denoise --method guided`."""
