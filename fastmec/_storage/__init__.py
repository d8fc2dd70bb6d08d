"""HDF5 files: locking, writing and reading."""
