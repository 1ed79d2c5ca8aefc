//! Memory whose every access raises SIGSEGV and is then carried out on a [`Device`].
//!
//! A plain move is emulated, and the thread goes on after it. For any other instruction the pages
//! are opened and given the bytes that it will read, it runs alone under the trap flag, and the
//! SIGTRAP that follows collects what it wrote and closes them again. A signal that is not about one
//! of our regions goes to whoever handled it before.
//!
//! The handlers lock and allocate. That is sound because they run only for an access that the thread
//! itself makes to a region, which neither the allocator nor a device ever does.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::ffi::{c_int, c_void};
use std::ptr::null_mut;
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use iced_x86::{
    Decoder, DecoderError, DecoderOptions, Instruction, InstructionInfoFactory, Mnemonic, OpAccess, OpKind,
};
use libc::{REG_EFL, REG_RIP, REG_RSP, SIGSEGV, SIGTRAP, siginfo_t, ucontext_t};

use super::registers::Registers;

const PAGE: usize = 4096;
const TRAP_FLAG: i64 = 0x100;
/// The bytes under the stack pointer that a function may use without moving it, and some to spare.
const RED_ZONE: usize = 256;

pub(super) trait Device: Send + Sync {
    fn access(&self, offset: usize, bytes: &mut [u8], write: bool);
}

struct Entry {
    base: usize,
    length: usize,
    device: Box<dyn Device>,
}

/// An operand of an instruction that is being stepped: its region, address and size, and whether it is written.
type Opened = (Arc<Entry>, usize, usize, bool);

static REGIONS: RwLock<Vec<Arc<Entry>>> = RwLock::new(Vec::new());
/// The earlier handlers of SIGSEGV and SIGTRAP.
static EARLIER: OnceLock<[libc::sigaction; 2]> = OnceLock::new();

thread_local! {
    static STEPPING: RefCell<Vec<Opened>> = const { RefCell::new(Vec::new()) };
}

fn region_at(address: usize) -> Option<Arc<Entry>> {
    let regions = REGIONS.read().unwrap_or_else(PoisonError::into_inner);
    regions.iter().find(|entry| address.wrapping_sub(entry.base) < entry.length).cloned()
}

pub(super) struct Region(Arc<Entry>);

impl Region {
    pub fn new(length: usize, device: Box<dyn Device>) -> Self {
        EARLIER.get_or_init(|| [SIGSEGV, SIGTRAP].map(install));
        // SAFETY: a new anonymous mapping touches no existing memory. The extra page stays closed for
        // good, so that an access just past the chip is a real fault.
        let base = unsafe {
            libc::mmap(null_mut(), length + PAGE, libc::PROT_NONE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS, -1, 0)
        };
        assert!(base != libc::MAP_FAILED, "cannot map the chip: {}", std::io::Error::last_os_error());
        let entry = Arc::new(Entry { base: base.expose_provenance(), length, device });
        REGIONS.write().unwrap_or_else(PoisonError::into_inner).push(entry.clone());
        Self(entry)
    }

    pub fn base(&self) -> *mut u8 {
        std::ptr::with_exposed_provenance_mut(self.0.base)
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        REGIONS.write().unwrap_or_else(PoisonError::into_inner).retain(|entry| !Arc::ptr_eq(entry, &self.0));
        // SAFETY: this is the mapping that `new` made, and nothing of ours refers into it.
        unsafe { libc::munmap(self.base().cast(), self.0.length + PAGE) };
    }
}

fn install(signal: c_int) -> libc::sigaction {
    // SAFETY: all zeros is a valid `sigaction`, and `handle` has the signature that SA_SIGINFO asks for.
    unsafe {
        let (mut action, mut earlier): (libc::sigaction, libc::sigaction) = (std::mem::zeroed(), std::mem::zeroed());
        action.sa_sigaction = handle as *const () as usize;
        // The alternate stack lets a stack overflow still be reported.
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigfillset(&mut action.sa_mask);
        libc::sigaction(signal, &action, &mut earlier);
        earlier
    }
}

extern "C" fn handle(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes a valid `siginfo_t` and `ucontext_t`, which are ours until we return.
    let (address, registers) =
        unsafe { ((*info).si_addr().addr(), &(*context.cast::<ucontext_t>()).uc_mcontext.gregs) };
    let stepping = || registers[REG_EFL as usize] & TRAP_FLAG != 0 && STEPPING.with_borrow(|opened| !opened.is_empty());
    if if signal == SIGTRAP { !stepping() } else { region_at(address).is_none() } {
        return pass_on(signal, info, context);
    }
    let (stack, marker) = (registers[REG_RSP as usize] as usize, 0_u8);
    // The alternate stack is too small for a chip, so the work goes on the thread's own. A thread
    // with no alternate stack is on its own already, just below the signal's frame.
    let here = std::ptr::from_ref(&marker).addr();
    let top = if stack.wrapping_sub(here) < 16 * PAGE { here - PAGE } else { stack - RED_ZONE } & !15;
    // SAFETY: nothing lives below `top`, every signal is blocked, `carry_out` cannot unwind, and r12
    // is preserved across the call, so the stack pointer comes back as it was.
    unsafe {
        std::arch::asm!(
            "mov r12, rsp", "mov rsp, {top}", "call {work}", "mov rsp, r12",
            top = in(reg) top, work = sym carry_out, in("rdi") signal, in("rsi") context, out("r12") _, clobber_abi("C"),
        );
    }
}

fn pass_on(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: the earlier handler is called as it was registered. With none, the default action is
    // put back and the signal raised again, to be delivered on return.
    unsafe {
        match EARLIER
            .get()
            .map(|earlier| earlier[usize::from(signal == SIGTRAP)])
            .filter(|earlier| earlier.sa_sigaction > libc::SIG_IGN)
        {
            Some(earlier) if earlier.sa_flags & libc::SA_SIGINFO != 0 => {
                std::mem::transmute::<usize, extern "C" fn(c_int, *mut siginfo_t, *mut c_void)>(earlier.sa_sigaction)(
                    signal, info, context,
                );
            }
            Some(earlier) => std::mem::transmute::<usize, extern "C" fn(c_int)>(earlier.sa_sigaction)(signal),
            None => {
                libc::signal(signal, libc::SIG_DFL);
                libc::raise(signal);
            }
        }
    }
}

extern "C" fn carry_out(signal: c_int, context: *mut ucontext_t) {
    // SAFETY: `handle` passes the kernel's context on, and does not use it meanwhile.
    let mut registers = Registers(unsafe { &mut (*context).uc_mcontext.gregs });
    if signal == SIGTRAP {
        registers.0[REG_EFL as usize] &= !TRAP_FLAG;
        return finish_step();
    }
    let instruction = decode(registers.0[REG_RIP as usize] as usize);
    if emulate(&instruction, &mut registers).is_some() {
        registers.0[REG_RIP as usize] += instruction.len() as i64;
    } else if begin_step(&instruction, &registers) {
        registers.0[REG_EFL as usize] |= TRAP_FLAG;
    } else {
        eprintln!(
            "norcheck: cannot carry out a {:?} instruction on the mapped chip, or it runs past the end",
            instruction.mnemonic()
        );
        std::process::abort();
    }
}

fn decode(address: usize) -> Instruction {
    const LONGEST: usize = 15;
    let attempt = |length: usize| {
        // SAFETY: these bytes are in the page that is being run, or in the next if the instruction goes on there.
        let bytes = unsafe { std::slice::from_raw_parts(std::ptr::with_exposed_provenance(address), length) };
        let mut decoder = Decoder::with_ip(64, bytes, address as u64, DecoderOptions::NONE);
        Some(decoder.decode()).filter(|_| decoder.last_error() != DecoderError::NoMoreBytes)
    };
    attempt(LONGEST.min(PAGE - address % PAGE)).or_else(|| attempt(LONGEST)).unwrap_or_default()
}

/// The region that wholly holds an operand.
fn region_for(address: usize, size: usize) -> Option<Arc<Entry>> {
    region_at(address).filter(|entry| address + size <= entry.base + entry.length && size > 0)
}

fn emulate(instruction: &Instruction, registers: &mut Registers) -> Option<()> {
    let (stores, size) = (instruction.op0_kind() == OpKind::Memory, instruction.memory_size().size());
    let other = u32::from(stores);
    let moves = matches!(instruction.mnemonic(), Mnemonic::Mov | Mnemonic::Movzx);
    let value = match instruction.op_kind(other) {
        _ if !moves => None,
        OpKind::Register => {
            registers.get(instruction.op_register(other)).filter(|_| instruction.op_register(other).is_gpr())
        }
        _ => instruction.try_immediate(other).ok(),
    }?;
    let address = instruction.virtual_address(1 - other, 0, |register, _, _| registers.get(register))? as usize;
    let (entry, mut bytes) = (region_for(address, size)?, if stores { value } else { 0 }.to_le_bytes());
    entry.device.access(address - entry.base, bytes.get_mut(..size)?, stores);
    if !stores {
        registers.set(instruction.op0_register(), u64::from_le_bytes(bytes));
    }
    Some(())
}

/// Opens or closes the pages of an operand, and gives its bytes to `work` while they are open.
fn with_pages(address: usize, size: usize, open_after: bool, work: impl FnOnce(&mut [u8])) {
    let (first, start) = (
        std::ptr::with_exposed_provenance_mut(address - address % PAGE),
        std::ptr::with_exposed_provenance_mut(address),
    );
    // SAFETY: the range lies in one of our regions, which hold no Rust object, and is open while `work` runs.
    unsafe {
        libc::mprotect(first, address % PAGE + size, libc::PROT_READ | libc::PROT_WRITE);
        work(std::slice::from_raw_parts_mut(start, size));
        if !open_after {
            libc::mprotect(first, address % PAGE + size, libc::PROT_NONE);
        }
    }
}

fn begin_step(instruction: &Instruction, registers: &Registers) -> bool {
    let mut opened = Vec::new();
    for operand in InstructionInfoFactory::new().info(instruction).used_memory() {
        // A repeated string instruction has no size of its own, and traps once for each element.
        let size =
            Some(operand.memory_size().size()).filter(|&size| size > 0).unwrap_or(instruction.memory_size().size());
        let Some(address) =
            operand.virtual_address(0, |register, _, _| registers.get(register)).map(|address| address as usize)
        else {
            continue;
        };
        let Some(entry) = region_at(address) else { continue };
        let (access, size) = (operand.access(), size.min(entry.base + entry.length - address));
        with_pages(address, size, true, |bytes| {
            if !matches!(access, OpAccess::Write | OpAccess::CondWrite) {
                entry.device.access(address - entry.base, bytes, false);
            }
        });
        opened.push((entry, address, size, !matches!(access, OpAccess::Read | OpAccess::CondRead)));
    }
    // A second fault within one step means that opening the pages did not help.
    !opened.is_empty() && STEPPING.replace(opened).is_empty()
}

fn finish_step() {
    for (entry, address, size, written) in STEPPING.take() {
        with_pages(address, size, false, |bytes| {
            if written {
                entry.device.access(address - entry.base, bytes, true);
            }
        });
    }
}
