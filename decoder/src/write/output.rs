//! An output file that replaces the old one only once it is complete.

use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

/// Writes to a temporary file beside the target, and renames it on [`Output::commit`].
/// Dropped without that, it leaves the target as it was. Every error names the target.
pub struct Output {
    file: BufWriter<File>,
    temporary: Option<TempPath>,
    path: PathBuf,
}

fn named(path: &Path, error: io::Error) -> io::Error {
    let cause = error.to_string();
    let cause = cause.split(" at path ").next().unwrap_or_default();
    io::Error::new(error.kind(), format!("{}: cannot write: {cause}", path.display()))
}

impl Output {
    /// Starts a file. A device or a pipe is written to directly.
    pub fn create(path: &Path) -> io::Result<Self> {
        Self::start(path).map_err(|error| named(path, error))
    }

    fn start(path: &Path) -> io::Result<Self> {
        let existing = std::fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            let file = BufWriter::new(OpenOptions::new().write(true).open(path)?);
            return Ok(Self { file, temporary: None, path: path.to_owned() });
        }
        // A link keeps pointing at the new contents.
        let path = if path.is_symlink() { path.canonicalize()? } else { path.to_owned() };
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let open = |name: &Path| OpenOptions::new().read(true).write(true).create_new(true).open(name);
        let (file, temporary) = tempfile::Builder::new().prefix(".norcheck-").make_in(folder, open)?.into_parts();
        if let Some(existing) = existing {
            file.set_permissions(existing.permissions())?;
        }
        Ok(Self { file: BufWriter::with_capacity(64 << 10, file), temporary: Some(temporary), path })
    }

    /// Writes a whole file.
    pub fn save(path: &Path, bytes: &[u8]) -> io::Result<()> {
        let mut output = Self::create(path)?;
        output.write_all(bytes)?;
        output.commit()
    }

    /// Puts the file in place, safely on disk.
    pub fn commit(mut self) -> io::Result<()> {
        self.flush()?;
        let Some(temporary) = self.temporary else { return Ok(()) };
        let saved = self.file.get_ref().sync_all().and_then(|()| Ok(temporary.persist(&self.path)?));
        saved.map_err(|error| named(&self.path, error))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).map_err(|error| named(&self.path, error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush().map_err(|error| named(&self.path, error))
    }
}

impl Seek for Output {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to).map_err(|error| named(&self.path, error))
    }
}
