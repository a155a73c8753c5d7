//! With the `cudd` feature, links an installed CUDD. With `cudd-download`, `cudd-sys` links its own.

use std::env::var_os;
use std::path::PathBuf;

fn main() {
    println!("cargo::rerun-if-env-changed=CUDD_DIR");
    if var_os("CARGO_FEATURE_CUDD").is_none() || var_os("CARGO_FEATURE_CUDD_DOWNLOAD").is_some() {
        return;
    }
    if let Some(root) = var_os("CUDD_DIR").map(PathBuf::from) {
        assert!(
            root.is_dir(),
            "CUDD_DIR is {}, which is not a folder",
            root.display()
        );
        for folder in [root.join("lib"), root]
            .iter()
            .filter_map(|folder| folder.canonicalize().ok())
        {
            println!("cargo::rustc-link-search=native={}", folder.display());
            if var_os("CARGO_CFG_UNIX").is_some() {
                println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display());
            }
        }
    }
    println!("cargo::rustc-link-lib=cudd");
}
