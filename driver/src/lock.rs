//! Block locks, in each of the schemes of [`Locking`].

use crate::flash::State;
use crate::{Block, Bus, Error, Flash, Locking, command};

/// 0FFh on pins A9-A0, which lie above A-1 (LH28F400SU, 4.4, note 6).
const PROTECT_ADDRESS: u32 = 0x1FE;

impl<B: Bus, const ERASE_SIZE: usize> Flash<B, ERASE_SIZE> {
    /// Locks the block that holds `address`.
    ///
    /// The LH28F320S5, 28F160S3 and 28F320S3 change lock bits only with WP# high, and obey them only with WP# low.
    pub fn lock_block(&mut self, address: u32) -> Result<(), Error> {
        let Block { start, .. } = self.block(address)?;
        self.require_idle()?;
        match self.info.locking {
            Locking::None => Err(Error::Unsupported),
            Locking::LockBits | Locking::Individual => {
                self.configure(start, command::LOCK_SETUP, command::SET_LOCK_BIT)
            }
            Locking::ProtectSet => {
                self.unprotected(|flash| flash.configure(start, command::LOCK_BLOCK, command::CONFIRM))
            }
        }
    }

    /// Unlocks every block; no named part can unlock just one and keep its data.
    ///
    /// The LH28F400SU gives [`Error::Unsupported`]: see [`Flash::unlock_by_erase`].
    pub fn unlock_all(&mut self) -> Result<(), Error> {
        self.require_idle()?;
        let mut blocks = self.info.blocks();
        match self.info.locking {
            Locking::None | Locking::ProtectSet => Err(Error::Unsupported),
            Locking::LockBits => self.configure(0, command::LOCK_SETUP, command::CLEAR_LOCK_BITS),
            Locking::Individual => {
                blocks.try_for_each(|block| self.configure(block.start, command::LOCK_SETUP, command::CLEAR_LOCK_BITS))
            }
        }
    }

    /// Erases the block that holds `address` in spite of its lock, which is the only way to clear a lock bit of the
    /// LH28F400SU (5.1). Other parts give [`Error::Unsupported`].
    pub fn unlock_by_erase(&mut self, address: u32) -> Result<(), Error> {
        let block = self.block(address)?;
        self.require_idle()?;
        if self.info.locking != Locking::ProtectSet {
            return Err(Error::Unsupported);
        }
        self.unprotected(|flash| {
            flash.send_erase(block);
            flash.finish_erase()
        })
    }

    /// Whether the block that holds `address` has its lock bit set.
    ///
    /// The LH28F400SU is asked by programming all ones (5.1), which changes nothing but needs Vpp.
    pub fn is_locked(&mut self, address: u32) -> Result<bool, Error> {
        let Block { start, .. } = self.block(address)?;
        self.require_idle()?;
        match self.info.locking {
            Locking::None => Err(Error::Unsupported),
            Locking::LockBits | Locking::Individual => Ok(self.block_status(start)? & 1 != 0),
            Locking::ProtectSet => {
                self.protect_if_due()?;
                match self.program_word(start, self.bus.width().ones()) {
                    Err(Error::Locked { .. }) => Ok(true),
                    result => result.map(|()| false),
                }
            }
        }
    }

    /// Makes the blocks of an idle LH28F400SU follow their lock bits.
    pub(crate) fn protect_if_due(&mut self) -> Result<(), Error> {
        if self.protect_due {
            self.configure(PROTECT_ADDRESS, command::PROTECT_SET, command::CONFIRM)?;
            self.protect_due = false;
        }
        Ok(())
    }

    /// Runs `operation` between Protect Reset and Protect Set, which is sent even after a failure if the chip is ready.
    fn unprotected(&mut self, operation: impl FnOnce(&mut Self) -> Result<(), Error>) -> Result<(), Error> {
        self.protect_due = true;
        let result =
            self.configure(PROTECT_ADDRESS, command::PROTECT_RESET, command::CONFIRM).and_then(|()| operation(self));
        match self.state {
            State::Idle => result.and(self.protect_if_due()),
            _ => result,
        }
    }

    fn configure(&mut self, address: u32, setup: u16, confirm: u16) -> Result<(), Error> {
        self.bus.write(address, setup);
        self.bus.write(address, confirm);
        // Only the lock-bit parts say that the status follows by itself (LH28F016SC, 4.9; LH28F400SU, 4.3, note 2).
        if self.info.locking != Locking::LockBits {
            self.bus.write(address, command::READ_STATUS);
        }
        self.complete(address, self.info.timeouts.erase)
    }
}
