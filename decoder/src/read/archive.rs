//! Zip files whose members several threads can unpack at once, even when the file is cut short.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use nom::Parser;
use nom::bytes::complete::{tag, take};
use nom::number::complete::{le_u16, le_u32};

use crate::collector::{Flow, Halt};
use crate::limits::LINE_BYTES;

const LOCAL_HEADER_BYTES: usize = 30;
/// The largest packed member that is held in memory whole.
const MAX_HELD_BYTES: u64 = 5 << 20;
const STORED: u16 = 0;
const DEFLATED: u16 = 8;

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub name: String,
    /// Where its local header is.
    offset: u64,
    pub packed: u64,
    pub size: u64,
    crc: u32,
}

pub(super) struct Archive {
    file: Arc<Mutex<File>>,
    entries: HashMap<String, Entry>,
    /// The directory at the end is missing, so the members were found by walking the file.
    pub cut: bool,
}

/// A member's local header.
struct Local {
    method: u16,
    /// The name, sizes and checksum, unless they follow the data.
    entry: Option<Entry>,
    data: u64,
}

impl Archive {
    pub fn open(file: File) -> Flow<Self> {
        let listed = directory(&file);
        let mut archive = Self { file: Arc::new(Mutex::new(file)), entries: HashMap::new(), cut: listed.is_none() };
        let walked = || {
            let first = archive.local(0).ok();
            let next = |local: &Local| archive.local(local.data + local.entry.as_ref()?.packed).ok();
            std::iter::successors(first, next).filter_map(|local| local.entry).take(1 << 20).collect()
        };
        let entries: Vec<Entry> = listed.unwrap_or_else(walked);
        archive.entries = entries.into_iter().map(|entry| (entry.name.clone(), entry)).collect();
        Ok(archive)
    }

    pub fn entry(&self, name: &str) -> Option<&Entry> {
        self.entries.get(name)
    }

    /// The members named `prefix` and a number, which must count up from `first` with no gap.
    pub fn series(&self, prefix: &str, first: usize) -> Flow<Vec<Entry>> {
        let found: Vec<Entry> = (first..).map_while(|n| self.entry(&format!("{prefix}{n}")).cloned()).collect();
        let numbered = |name: &&String| name.strip_prefix(prefix).is_some_and(|rest| rest.parse::<u64>().is_ok());
        if !self.cut && self.entries.keys().filter(numbered).count() > found.len() {
            return Err(Halt::bad(format!("the member `{prefix}{}` is missing", first + found.len())));
        }
        Ok(found)
    }

    fn window(&self, offset: u64, length: u64) -> Window {
        Window { file: self.file.clone(), offset, left: length }
    }

    fn local(&self, offset: u64) -> io::Result<Local> {
        let mut window = self.window(offset, u64::MAX);
        let mut fixed = [0; LOCAL_HEADER_BYTES];
        window.read_exact(&mut fixed)?;
        let start = (tag::<_, _, ()>(&b"PK\x03\x04"[..]), le_u16, le_u16, le_u16, take(4_usize));
        let parsed = (start, le_u32, le_u32, le_u32, le_u16, le_u16).parse(&fixed[..]);
        let (_, ((_, _, flags, method, _), crc, packed, size, name_length, extra_length)) =
            parsed.map_err(|_| io::Error::other(format!("no zip member starts at byte {offset}")))?;
        let mut name = vec![0; name_length.into()];
        window.read_exact(&mut name)?;
        let name = String::from_utf8_lossy(&name).into_owned();
        let entry = (flags & 8 == 0).then_some(Entry { name, offset, packed: packed.into(), size: size.into(), crc });
        Ok(Local { method, entry, data: window.offset + u64::from(extra_length) })
    }

    /// A member's bytes. The checksum is verified at the end.
    pub fn unpack(&self, entry: &Entry) -> io::Result<impl Read + Send + use<>> {
        self.unpack_with(entry, false)
    }

    /// The same; with `quickly`, by the inflater that is made for samples.
    pub fn unpack_with(&self, entry: &Entry, quickly: bool) -> io::Result<impl Read + Send + use<>> {
        let local = self.local(entry.offset)?;
        let mut packed = BufReader::with_capacity(32 << 10, self.window(local.data, entry.packed));
        let inner: Box<dyn Read + Send> = match local.method {
            STORED => Box::new(packed),
            DEFLATED if quickly && !self.cut && entry.packed <= MAX_HELD_BYTES => {
                let mut bytes = Vec::with_capacity(entry.packed as usize + 8);
                packed.read_to_end(&mut bytes)?;
                Box::new(super::inflate::Inflater::new(bytes))
            }
            DEFLATED => Box::new(flate2::bufread::DeflateDecoder::new(packed)),
            method => return Err(io::Error::other(format!("`{}` is packed by zip method {method}", entry.name))),
        };
        Ok(Member { inner, entry: entry.clone(), seen: 0, crc: crc32fast::Hasher::new(), cut: self.cut })
    }

    /// The bytes of several members, one after the other.
    pub fn chain(self: &Arc<Self>, entries: Vec<Entry>) -> impl Read + Send + use<> {
        Chain { archive: self.clone(), entries: entries.into_iter(), current: Box::new(io::empty()) }
    }

    /// The `key = value` lines of a small member, with keys in lower case.
    pub fn settings(&self, name: &str) -> Flow<Vec<(String, String)>> {
        let entry = self.entry(name).ok_or_else(|| Halt::bad(format!("the member `{name}` is missing")))?;
        if entry.size > LINE_BYTES as u64 {
            return Err(Halt::bad(format!("`{name}` is over the limit of {} MiB", LINE_BYTES >> 20)));
        }
        let mut bytes = Vec::new();
        self.unpack(entry)?.read_to_end(&mut bytes)?;
        let pair =
            |line: &str| line.split_once('=').map(|(key, value)| (key.trim().to_lowercase(), value.trim().into()));
        Ok(String::from_utf8_lossy(&bytes).lines().filter_map(pair).collect())
    }
}

fn directory(file: &File) -> Option<Vec<Entry>> {
    let zip = zip::ZipArchive::new(BufReader::new(file)).ok()?;
    let entry = |index| {
        let member = zip.by_index_data(index).ok()?;
        Some(Entry {
            name: String::from_utf8_lossy(member.name_raw()).into_owned(),
            offset: member.header_start(),
            packed: member.compressed_size(),
            size: member.size(),
            crc: member.crc32(),
        })
    };
    (0..zip.len()).map(entry).collect()
}

/// A range of the shared file.
struct Window {
    file: Arc<Mutex<File>>,
    offset: u64,
    left: u64,
}

impl Read for Window {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.offset))?;
        let count = Read::by_ref(&mut *file).take(self.left).read(buffer)?;
        self.offset += count as u64;
        self.left -= count as u64;
        Ok(count)
    }
}

struct Member {
    inner: Box<dyn Read + Send>,
    entry: Entry,
    seen: u64,
    crc: crc32fast::Hasher,
    cut: bool,
}

impl Read for Member {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let damaged = |why: &str| io::Error::other(format!("the member `{}` is damaged: {why}", self.entry.name));
        let count = match self.inner.read(buffer) {
            Err(error) if self.cut && error.kind() == ErrorKind::UnexpectedEof => 0,
            read => read.map_err(|error| damaged(&error.to_string()))?,
        };
        self.crc.update(&buffer[..count]);
        self.seen += count as u64;
        let ended = count == 0 && !buffer.is_empty();
        if ended && self.cut && self.seen < self.entry.size {
            Err(ErrorKind::UnexpectedEof.into())
        } else if self.seen > self.entry.size || ended && self.seen < self.entry.size {
            Err(damaged("its size is not the one stated"))
        } else if ended && self.crc.clone().finalize() != self.entry.crc {
            Err(damaged("its checksum is wrong"))
        } else {
            Ok(count)
        }
    }
}

struct Chain {
    archive: Arc<Archive>,
    entries: std::vec::IntoIter<Entry>,
    current: Box<dyn Read + Send>,
}

impl Read for Chain {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.current.read(buffer)?;
            match (count == 0 && !buffer.is_empty()).then(|| self.entries.next()).flatten() {
                Some(entry) => self.current = Box::new(self.archive.unpack(&entry)?),
                None => return Ok(count),
            }
        }
    }
}
