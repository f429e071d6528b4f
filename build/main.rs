//! Works out a digest of the source and of the dependencies' versions, so that the cache never answers with a copy that
//! another reader has made. Lists the files of the server's page and its cookbook.

mod embed;
mod source_digest;

fn main() -> std::io::Result<()> {
    embed::folder("web/page", &["html", "css", "js", "svg"], "page.rs")?;
    embed::folder("sql", &["sql"], "recipes.rs")?;
    source_digest::export(&["src", "Cargo.lock"])
}
