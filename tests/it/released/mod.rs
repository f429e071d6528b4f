//! The two promises to each release: what it stored still opens, and programs written against it
//! still compile and run. These files only grow; a change that needs an edit here is a break.

mod api_a504c5d;
mod api_c49a043;
mod files;
mod surface;
