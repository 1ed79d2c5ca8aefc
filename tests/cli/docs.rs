//! The commands in the manual, and the output shown under them.

use std::process::Command;

use crate::{root, said};

#[test]
#[cfg(unix)]
fn the_manual_shows_what_its_commands_print() {
    let pages = std::fs::read_dir(root("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages
        .filter(|page| page.extension().is_some_and(|ending| ending == "md"))
        .chain([root("README.md"), root("captures/README.md")]);
    let bin = std::path::Path::new(env!("CARGO_BIN_EXE_norcheck")).parent().unwrap();
    let mut commands = 0;
    for page in pages {
        let (text, folder) = (std::fs::read_to_string(&page).unwrap(), tempfile::tempdir().unwrap());
        for name in ["captures", "spec-tables"] {
            std::os::unix::fs::symlink(root(name), folder.path().join(name)).unwrap();
        }
        for example in
            text.split("```console").skip(1).flat_map(|block| block.split("```").next().unwrap().split("\n$ ").skip(1))
        {
            let (line, shown) = example.split_once('\n').unwrap_or((example, ""));
            let path = format!("{}:{}", bin.display(), std::env::var("PATH").unwrap());
            let script = line.replace("cargo run -q --release --", "norcheck");
            let output = Command::new("sh")
                .args(["-c", &script])
                .current_dir(&folder)
                .env("PATH", path)
                .env("NO_COLOR", "1")
                .output()
                .unwrap();
            assert_eq!(said(&output).trim_end(), shown.trim_end(), "{}: {line}", page.display());
            commands += 1;
        }
    }
    assert!(commands >= 10, "only {commands} commands were found");
}
