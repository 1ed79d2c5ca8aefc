//! Builds the C drivers, optimized so that the compiler folds volatile reads into other instructions.

fn main() {
    println!("cargo::rerun-if-changed=c/flash.c");
    let mut build = cc::Build::new();
    build.file("c/flash.c").opt_level(2).flag("-Wall").flag("-Wextra").flag("-Werror").compile("flash");
}
