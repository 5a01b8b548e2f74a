// A Cortex-M4 in Unicorn that counts its instructions, and stops between blocks of them.
#ifndef RECORP_M4_H
#define RECORP_M4_H

#include <stdbool.h>
#include <stdint.h>
#include <unicorn/unicorn.h>

#define RAM_START 0x20000000U
#define RAM_SIZE (48U << 10)
#define FLASH_SIZE (256U << 10)

enum cpu_stop { CPU_AT_LIMIT, CPU_WFI, CPU_WFE, CPU_RETURNED };

struct cpu {
	uc_engine *uc;
	uc_context *interrupted;
	uintptr_t handle;
	uint64_t count, limit;
	uint32_t pc, interrupted_pc;
	enum cpu_stop stop;
	// For the block that begins at each halfword: its size, its instructions, and whether the last one sleeps.
	struct block {
		uint16_t size, instructions;
		uint8_t stop;
	} blocks[FLASH_SIZE / 2];
	uint8_t flash[FLASH_SIZE], ram[RAM_SIZE];
};

// The names avoid cpu_, which would take the place of Unicorn's own.
uc_err m4_open(struct cpu *c);
void m4_reset(struct cpu *c, uint32_t stack, uint32_t pc);
uc_err m4_run(struct cpu *c);
bool m4_masked(struct cpu *c);
void m4_interrupt(struct cpu *c, uint32_t handler);
void m4_close(struct cpu *c);

#endif
