//! What is said of an HDF5 file that cannot be read.

use crate::base::error::Error;

pub(super) const REPACK: &str = "write it again with deflate: h5repack -f GZIP=4 INPUT OUTPUT";

pub(super) fn damaged(error: hdf5_pure::Error) -> Error {
    Error::Content(format!("its HDF5 structure is damaged ({error})"))
}
