//! An analyzer through libsigrok, in this process.
//!
//! All of the `unsafe` here is calls into that library. One [`Device`] owns the context and the
//! device instance from `open` until it is dropped, and is used by one thread at a time.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_int, c_void};
use std::io;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicBool, Ordering};

use libsigrok_sys::sigrok as sr;
use norcheck_spec_tables::Rate;

use super::Result;
use super::record::{Analyzer, Layout, Sink};

const SAMPLERATE: u32 = sr::sr_configkey_SR_CONF_SAMPLERATE;
const LIMIT_SAMPLES: u32 = sr::sr_configkey_SR_CONF_LIMIT_SAMPLES;
const CHANNEL_LOGIC: c_int = sr::sr_channeltype_SR_CHANNEL_LOGIC as c_int;
const PACKET_LOGIC: u16 = sr::sr_packettype_SR_DF_LOGIC as u16;
const KEY_CONFIG: c_int = sr::sr_keytype_SR_KEY_CONFIG as c_int;
const TYPE_STRING: c_int = sr::sr_datatype_SR_T_STRING as c_int;
const TYPE_INT32: c_int = sr::sr_datatype_SR_T_INT32 as c_int;

unsafe extern "C" {
    fn g_variant_new_uint64(value: u64) -> *mut sr::GVariant;
    fn g_variant_new_int32(value: i32) -> *mut sr::GVariant;
    fn g_variant_new_string(value: *const std::ffi::c_char) -> *mut sr::GVariant;
    fn g_variant_get_uint64(value: *mut sr::GVariant) -> u64;
    fn g_variant_unref(value: *mut sr::GVariant);
}

#[link(name = "glib-2.0")]
unsafe extern "C" {}

struct Device {
    context: *mut sr::sr_context,
    instance: *mut sr::sr_dev_inst,
    unit: usize,
}

// SAFETY: libsigrok's objects are not tied to a thread, and `Device` is not `Sync`.
unsafe impl Send for Device {}

fn check(code: c_int, what: &str) -> io::Result<()> {
    if code == 0 { Ok(()) } else { Err(io::Error::other(format!("libsigrok could not {what} (error {code})"))) }
}

/// The items of a GLib list.
///
/// # Safety
/// `list` is null or a valid list that outlives the iterator.
unsafe fn items<T>(list: *mut sr::GSList) -> impl Iterator<Item = *mut T> {
    // SAFETY: each node is valid or null, by the caller's promise.
    std::iter::successors(unsafe { list.as_ref() }, |node| unsafe { node.next.as_ref() }).map(|node| node.data.cast())
}

/// `key=value` as a scan option.
fn scan_option(text: &str) -> Result<sr::sr_config> {
    let (key, value) = text.split_once('=').ok_or_else(|| format!("`{text}` is not key=value"))?;
    let (name, string) = (CString::new(key)?, CString::new(value)?);
    // SAFETY: the name is a C string, and the result is null or points into a static table.
    let info = unsafe { sr::sr_key_info_name_get(KEY_CONFIG, name.as_ptr()).as_ref() }
        .ok_or_else(|| format!("libsigrok has no option `{key}`"))?;
    // SAFETY: these constructors copy their argument.
    let data = unsafe {
        match info.datatype {
            TYPE_STRING => g_variant_new_string(string.as_ptr()),
            TYPE_INT32 => g_variant_new_int32(value.parse()?),
            _ => g_variant_new_uint64(value.parse()?),
        }
    };
    Ok(sr::sr_config { key: info.key, data })
}

pub fn open(spec: &str, rate: Option<Rate>) -> Result<(Box<dyn Analyzer>, Layout)> {
    let mut words = spec.split(':');
    let name = words.next().unwrap_or_default();
    let mut options = words.map(scan_option).collect::<Result<Vec<_>>>()?;
    let mut nodes: Vec<sr::GSList> = options
        .iter_mut()
        .map(|option| sr::GSList { data: std::ptr::from_mut(option).cast(), next: null_mut() })
        .collect();
    let list = nodes.iter_mut().fold(null_mut(), |next, node| {
        node.next = next;
        std::ptr::from_mut(node)
    });
    let mut device = Device { context: null_mut(), instance: null_mut(), unit: 0 };
    // SAFETY: the calls follow libsigrok's order (init, driver init, scan, open, configure), each
    // pointer comes from the call before and is checked, and `nodes` and `options` outlive the scan.
    unsafe {
        check(sr::sr_init(&mut device.context), "start")?;
        let drivers = sr::sr_driver_list(device.context);
        let mut known = (0..).map(|index| *drivers.add(index)).take_while(|driver| !driver.is_null());
        let driver = known.find(|&driver| CStr::from_ptr((*driver).name).to_bytes() == name.as_bytes());
        let driver = driver.ok_or_else(|| format!("libsigrok has no driver `{name}`"))?;
        check(sr::sr_driver_init(device.context, driver), "start the driver")?;
        let instance =
            items(sr::sr_driver_scan(driver, list)).next().ok_or_else(|| format!("`{name}` found no device"))?;
        check(sr::sr_dev_open(instance), "open the device")?;
        device.instance = instance;
        if let Some(rate) = rate {
            check(
                sr::sr_config_set(instance, null_mut(), SAMPLERATE, g_variant_new_uint64(rate.hertz() as u64)),
                "set the sample rate",
            )?;
        }
        let mut value = null_mut();
        check(sr::sr_config_get(driver, instance, null_mut(), SAMPLERATE, &mut value), "tell the sample rate")?;
        let rate = Rate::from_hertz(g_variant_get_uint64(value) as i64);
        g_variant_unref(value);
        let mut names = Vec::new();
        for channel in items::<sr::sr_channel>(sr::sr_dev_inst_channels_get(instance)) {
            let logic = (*channel).type_ == CHANNEL_LOGIC;
            check(sr::sr_dev_channel_enable(channel, logic.into()), "choose the channels")?;
            names.extend(logic.then(|| CStr::from_ptr((*channel).name).to_string_lossy().into_owned()));
        }
        device.unit = names.len().div_ceil(8);
        let rate = rate
            .filter(|_| !names.is_empty())
            .ok_or_else(|| format!("`{name}` has no logic channels or no sample rate"))?;
        Ok((Box::new(device), Layout { names, rate }))
    }
}

struct Feed<'a, 'b> {
    session: *mut sr::sr_session,
    unit: usize,
    stop: &'a AtomicBool,
    sink: Sink<'b>,
    result: io::Result<()>,
    stopping: bool,
}

unsafe extern "C" fn on_packet(_: *const sr::sr_dev_inst, packet: *const sr::sr_datafeed_packet, feed: *mut c_void) {
    // SAFETY: `feed` is the one that `acquire` registered and keeps alive during the run; the packet
    // is valid during this call, and a logic packet's payload holds `length` bytes.
    unsafe {
        let feed = &mut *feed.cast::<Feed>();
        if (*packet).type_ == PACKET_LOGIC && feed.result.is_ok() {
            let logic = &*(*packet).payload.cast::<sr::sr_datafeed_logic>();
            let bytes = if logic.length == 0 {
                &[]
            } else {
                std::slice::from_raw_parts(logic.data.cast::<u8>(), logic.length as usize)
            };
            // A driver's samples may be wider or narrower than its channels need.
            let fitted =
                |sample: &[u8]| sample.iter().copied().chain(std::iter::repeat(0)).take(feed.unit).collect::<Vec<u8>>();
            feed.result = match usize::from(logic.unitsize).max(1) {
                unit if unit == feed.unit => (feed.sink)(bytes),
                unit => (feed.sink)(&bytes.chunks_exact(unit).flat_map(fitted).collect::<Vec<u8>>()),
            };
        }
        if (feed.result.is_err() || feed.stop.load(Ordering::Relaxed)) && !std::mem::replace(&mut feed.stopping, true) {
            sr::sr_session_stop(feed.session);
        }
    }
}

impl Analyzer for Device {
    fn acquire(&mut self, samples: Option<u64>, stop: &AtomicBool, sink: Sink) -> io::Result<()> {
        let mut feed = Feed { session: null_mut(), unit: self.unit, stop, sink, result: Ok(()), stopping: false };
        // SAFETY: the device is open, and the session is destroyed before `feed` goes away.
        let ran = unsafe {
            if let Some(count) = samples {
                check(
                    sr::sr_config_set(self.instance, null_mut(), LIMIT_SAMPLES, g_variant_new_uint64(count)),
                    "limit the samples",
                )?;
            }
            check(sr::sr_session_new(self.context, &mut feed.session), "make a session")?;
            let session = feed.session;
            let ran = check(sr::sr_session_dev_add(session, self.instance), "use the device")
                .and_then(|()| {
                    check(
                        sr::sr_session_datafeed_callback_add(session, Some(on_packet), (&raw mut feed).cast()),
                        "take samples",
                    )
                })
                .and_then(|()| check(sr::sr_session_start(session), "start the acquisition"))
                .and_then(|()| check(sr::sr_session_run(session), "run the acquisition"));
            sr::sr_session_destroy(session);
            ran
        };
        ran.and(feed.result)
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: each pointer is null or was set by a call that succeeded, and is not used again.
        unsafe {
            if !self.instance.is_null() {
                sr::sr_dev_close(self.instance);
            }
            if !self.context.is_null() {
                sr::sr_exit(self.context);
            }
        }
    }
}
