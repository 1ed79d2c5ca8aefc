//! Where results go: files that appear whole, standard output, and the reports.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, IsTerminal, Read, Stdout, Write};
use std::path::Path;

use norcheck_decoder::write::Output;
use norcheck_decoder::{Capture, Options};
use norcheck_report::{Input, Report, Verdict, Waivers, overall};
use sha2::{Digest, Sha256};

use super::Result;
use super::args::ReportArgs;

pub fn is_dash(path: &Path) -> bool {
    path == Path::new("-")
}

/// Whether two paths name one file, which need not exist yet.
pub fn is_same_place(one: &Path, other: &Path) -> bool {
    let resolve = |path: &Path| {
        let path = std::path::absolute(path).ok()?;
        path.canonicalize().ok().or_else(|| Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?)))
    };
    let file = resolve(one).filter(|one| !one.exists() || one.is_file());
    one == other || file.is_some() && file == resolve(other)
}

/// A file, or standard output for `-`.
pub enum Destination {
    File(Output),
    Stdout(BufWriter<Stdout>),
}

impl Destination {
    /// Refuses a path that is one of `inputs`, which would be lost.
    pub fn create<'a>(path: &Path, inputs: impl IntoIterator<Item = &'a Path>) -> Result<Self> {
        if is_dash(path) {
            return Ok(Self::Stdout(BufWriter::with_capacity(64 << 10, io::stdout())));
        }
        Ok(Self::File(create_file(path, inputs)?))
    }

    pub fn commit(self) -> io::Result<()> {
        match self {
            Self::File(file) => file.commit(),
            Self::Stdout(mut out) => out.flush(),
        }
    }

    pub fn save(mut self, bytes: &[u8]) -> io::Result<()> {
        self.write_all(bytes).and_then(|()| self.commit())
    }
}

pub fn create_file<'a>(path: &Path, inputs: impl IntoIterator<Item = &'a Path>) -> Result<Output> {
    if path.is_file() && inputs.into_iter().any(|input| is_same_place(path, input)) {
        return Err(format!("{}: is an input, and would be overwritten", path.display()).into());
    }
    Ok(Output::create(path)?)
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::File(file) => file.write(bytes),
            Self::Stdout(out) => out.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::File(file) => file.flush(),
            Self::Stdout(out) => out.flush(),
        }
    }
}

pub fn hex_digest(hasher: Sha256) -> String {
    hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The checksum of a file, or of each file in a folder. What cannot be read again is left out.
fn fingerprints(path: &Path) -> Vec<Input> {
    let listed = std::fs::read_dir(path).map(|entries| entries.flatten().map(|entry| entry.path()).collect());
    let mut paths: Vec<_> = listed.unwrap_or_else(|_| vec![path.to_owned()]);
    paths.sort();
    let digest = |path: &Path| {
        let (mut file, mut hasher, mut buffer) = (File::open(path).ok()?, Sha256::new(), vec![0; 1 << 16]);
        while let count @ 1.. = file.read(&mut buffer).ok()? {
            hasher.update(&buffer[..count]);
        }
        Some(Input { name: path.display().to_string(), sha256: hex_digest(hasher) })
    };
    paths.iter().filter(|path| path.is_file()).filter_map(|path| digest(path)).collect()
}

/// `--html *.csv` names a capture as the report.
fn holds_capture(path: &Path) -> bool {
    let first_byte = || File::open(path).ok().and_then(|file| io::BufReader::new(file).bytes().next()?.ok());
    path.is_file() && !matches!(first_byte(), Some(b'<' | b'{')) && Capture::open(path, &Options::default()).is_ok()
}

type Render = fn(&[Report]) -> io::Result<String>;

/// The reports that were asked for. They are opened first, so that a bad path costs no work.
pub struct Reports {
    files: Vec<(Destination, Render)>,
    waivers: Option<Waivers>,
    /// The files that every report depends on.
    shared_inputs: Vec<Input>,
    args: ReportArgs,
    /// Standard output is taken, so the text goes to standard error.
    stdout_taken: bool,
}

impl Reports {
    pub fn open(args: &ReportArgs, subjects: &[&Path], shared: &[Option<&Path>], stdout_taken: bool) -> Result<Self> {
        let shared: Vec<&Path> = shared.iter().flatten().copied().chain(args.waivers.as_deref()).collect();
        let renderers: [(_, Render); 3] = [
            (&args.json, |reports| Ok(norcheck_report::json(reports))),
            (&args.junit, norcheck_report::junit),
            (&args.html, norcheck_report::html),
        ];
        let wanted: Vec<(&Path, Render)> =
            renderers.into_iter().filter_map(|(path, render)| Some((path.as_deref()?, render))).collect();
        let dashes = wanted.iter().filter(|(path, _)| is_dash(path)).count() + usize::from(stdout_taken);
        if dashes > 1
            || (1..wanted.len())
                .any(|index| wanted[..index].iter().any(|(other, _)| is_same_place(other, wanted[index].0)))
        {
            return Err("two outputs go to the same place; give each its own file".into());
        }
        let is_stray_capture = |path: &Path| !subjects.contains(&path) && holds_capture(path);
        if let Some((path, _)) = wanted.iter().find(|(path, _)| is_stray_capture(path)) {
            return Err(format!("{}: is a capture, and would be overwritten by a report", path.display()).into());
        }
        let create = |(path, render)| Ok((Destination::create(path, subjects.iter().chain(&shared).copied())?, render));
        Ok(Self {
            files: wanted.into_iter().map(create).collect::<Result<_>>()?,
            waivers: args.waivers.as_deref().map(Waivers::load).transpose()?,
            shared_inputs: shared.into_iter().flat_map(fingerprints).collect(),
            args: args.clone(),
            stdout_taken: dashes > 0,
        })
    }

    /// Whether a report will show the timeline and the block map.
    pub fn wants_activity(&self) -> bool {
        self.args.html.is_some()
    }

    /// A report on `subject`, which is read from the file `path`.
    pub fn start(&self, subject: &str, path: Option<&Path>) -> Report {
        let quote = |word: String| {
            if word.contains(|c: char| !c.is_alphanumeric() && !"-_./:=,+".contains(c)) {
                format!("'{}'", word.replace('\'', r"'\''"))
            } else {
                word
            }
        };
        let words = std::env::args_os().skip(1).map(|word| quote(word.to_string_lossy().into_owned()));
        let mut report = Report::default();
        report.subject = subject.into();
        report.command_line = ["norcheck".to_owned()].into_iter().chain(words).collect::<Vec<_>>().join(" ");
        report.strict = self.args.strict;
        report.inputs =
            path.filter(|_| self.args.html.is_some() || self.args.json.is_some()).map(fingerprints).unwrap_or_default();
        report.inputs.extend(self.shared_inputs.iter().cloned());
        report
    }

    /// Writes everything. A reader that has gone away does not change the verdict.
    pub fn finish(self, mut reports: Vec<Report>) -> Result<Verdict> {
        self.waivers.iter().for_each(|waivers| waivers.apply(&mut reports));
        let forgive = |result: io::Result<()>| {
            result.or_else(|error| if error.kind() == ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
        };
        let saved: Vec<_> = self
            .files
            .into_iter()
            .map(|(file, render)| forgive(render(&reports).and_then(|text| file.save(text.as_bytes()))))
            .collect();
        if self.stdout_taken && !io::stderr().is_terminal() {
            colored::control::set_override(false);
        }
        let worth_showing = |report: &&Report| {
            report.error.is_none() || report.judgement.counts.total() > 0 || !report.cases.is_empty()
        };
        let mut texts: Vec<String> = reports
            .iter()
            .filter(worth_showing)
            .map(|report| norcheck_report::terminal(report, self.args.verbose))
            .collect();
        texts.extend((reports.len() > 1).then(|| norcheck_report::summary(&reports)));
        let text = texts.join("\n");
        forgive(if self.stdout_taken {
            io::stderr().write_all(text.as_bytes())
        } else {
            io::stdout().write_all(text.as_bytes())
        })?;
        reports.iter().filter_map(|report| report.error.as_deref()).for_each(|error| super::complain("error", error));
        saved.into_iter().collect::<io::Result<()>>()?;
        Ok(overall(&reports))
    }
}
