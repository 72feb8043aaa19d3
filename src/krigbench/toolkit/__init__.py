"""The parts of the library that need pandas, Matplotlib or xarray. They are loaded on first use."""
