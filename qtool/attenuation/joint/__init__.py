"""The joint fit of source, gain and t*, with its errors."""
