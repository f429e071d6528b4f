//! Works out a digest of the source and of the dependencies' versions. The form of a plan on the wire depends on both,
//! and so does the answer to it.

#[path = "../build/source_digest.rs"]
mod source_digest;

fn main() -> std::io::Result<()> {
    source_digest::export(&["src", "../src", "../Cargo.lock"])
}
