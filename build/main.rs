//! Works out a digest of the source and of the dependencies' versions, so that the cache never answers with a copy that
//! another reader has made.

mod source_digest;

fn main() -> std::io::Result<()> {
    source_digest::export(&["src", "Cargo.lock"])
}
