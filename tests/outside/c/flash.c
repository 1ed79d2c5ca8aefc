/* A driver for a memory-mapped x16 chip, as firmware has it, and two wrong routines. */

#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum { READY = 0x80, ERRORS = 0x3A };

typedef void delay_fn(void *context, uint32_t microseconds);

struct flash {
    uint8_t *base;
    delay_fn *delay;
    void *context;
};

static volatile uint16_t *word(const struct flash *flash, uint32_t offset)
{
    return (volatile uint16_t *)(flash->base + offset);
}

/* Returns the error bits of the status. */
static int finish(const struct flash *flash, volatile uint16_t *at, uint32_t pause)
{
    while (!(*at & READY))
        flash->delay(flash->context, pause);
    int errors = *at & ERRORS;
    if (errors)
        *at = 0x50;
    *at = 0xFF;
    return errors;
}

void flash_read(const struct flash *flash, uint32_t offset, uint8_t *bytes, size_t length)
{
    memcpy(bytes, flash->base + offset, length);
}

int flash_write(const struct flash *flash, uint32_t offset, const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i += 2) {
        volatile uint16_t *at = word(flash, offset + i);
        *at = 0x40;
        *at = bytes[i] | bytes[i + 1] << 8;
        int errors = finish(flash, at, 20);
        if (errors)
            return errors;
    }
    return 0;
}

int flash_erase(const struct flash *flash, uint32_t offset)
{
    volatile uint16_t *at = word(flash, offset);
    *at = 0x20;
    *at = 0xD0;
    return finish(flash, at, 50000);
}

/*
 * Programs a word with no pause, and says whether it reads back. Clang folds a volatile read into
 * test and cmp by itself and GCC does not, so both are spelt out.
 */
int flash_write_folded(const struct flash *flash, uint32_t offset, uint16_t value)
{
    volatile uint16_t *at = word(flash, offset);
    int busy, same;
    *at = 0x40;
    *at = value;
    do
        __asm__ volatile("testw $0x80, %1" : "=@ccz"(busy) : "m"(*at));
    while (busy);
    *at = 0xFF;
    __asm__ volatile("cmpw %2, %1" : "=@ccz"(same) : "m"(*at), "r"(value));
    return same;
}

/* Wrong: without volatile, the compiler drops the setup command as a dead store. */
void flash_erase_not_volatile(const struct flash *flash, uint32_t offset)
{
    uint16_t *at = (uint16_t *)(flash->base + offset);
    *at = 0x20;
    *at = 0xD0;
    finish(flash, at, 50000);
}

/* Wrong: waits for SR.6, not SR.7. */
void flash_write_wrong_bit(const struct flash *flash, uint32_t offset, uint16_t value)
{
    volatile uint16_t *at = word(flash, offset);
    *at = 0x40;
    *at = value;
    while (!(*at & 0x40)) {
    }
    *at = 0xFF;
}
