//go:build firmware

#include "m4.h"

// These are in Go.
uint32_t goRead(uintptr_t handle, uint32_t address, unsigned size);
void goWrite(uintptr_t handle, uint32_t address, unsigned size, uint32_t value);

// A handler returns to an address at which there is nothing else.
#define RETURN_ADDRESS 0x00800000U

enum { PAGE = 1024, WFE = 0xbf20, WFI = 0xbf30, STACKED_BYTES = 32 };

static struct block measure(const uint8_t *code, uint32_t size) {
	struct block b = {.size = (uint16_t)size};
	for (uint32_t at = 0; at < size; b.instructions++) {
		uint32_t first = code[at] | (uint32_t)code[at + 1] << 8;
		b.stop = first == WFI ? CPU_WFI : CPU_AT_LIMIT;
		b.stop = first == WFE ? CPU_WFE : b.stop;
		at += first >= 0xe800 ? 4 : 2;
	}
	return b;
}

static void on_block(uc_engine *uc, uint64_t address, uint32_t size, void *user) {
	struct cpu *c = user;
	c->pc = (uint32_t)address;
	if (address >= FLASH_SIZE) {
		c->stop = CPU_RETURNED;
	}
	// A block that a page's edge has begun may be inside an IT instruction's reach, where Unicorn cannot resume.
	if (c->stop != CPU_AT_LIMIT || (c->count >= c->limit && address % PAGE >= 4)) {
		uc_emu_stop(uc);
		return;
	}
	struct block *b = &c->blocks[address / 2];
	if (b->size != size) {
		*b = measure(c->flash + address, size);
	}
	c->count += b->instructions;
	c->stop = b->stop;
	c->pc += b->stop == CPU_AT_LIMIT ? 0 : size;
}

#define REGION(name, base)                                                                                             \
	static uint64_t read_##name(uc_engine *uc, uint64_t offset, unsigned size, void *user) {                            \
		(void)uc;                                                                                                       \
		return goRead(((struct cpu *)user)->handle, (base) + (uint32_t)offset, size);                                   \
	}                                                                                                                   \
	static void write_##name(uc_engine *uc, uint64_t offset, unsigned size, uint64_t value, void *user) {               \
		(void)uc;                                                                                                       \
		goWrite(((struct cpu *)user)->handle, (base) + (uint32_t)offset, size, (uint32_t)value);                        \
	}

REGION(factory, 0x10000000U)
REGION(units, 0x40000000U)
REGION(system, 0xe000e000U)

uc_err m4_open(struct cpu *c) {
	static const uint8_t loop[] = {0xfe, 0xe7};
	uc_hook hook = 0;
	uc_err err = uc_open(UC_ARCH_ARM, UC_MODE_THUMB, &c->uc);
	err = err ? err : uc_ctl_set_cpu_model(c->uc, UC_CPU_ARM_CORTEX_M4);
	err = err ? err : uc_mem_map_ptr(c->uc, 0, FLASH_SIZE, UC_PROT_READ | UC_PROT_EXEC, c->flash);
	err = err ? err : uc_mem_map_ptr(c->uc, RAM_START, RAM_SIZE, UC_PROT_READ | UC_PROT_WRITE, c->ram);
	err = err ? err : uc_mem_map(c->uc, RETURN_ADDRESS, 0x1000, UC_PROT_READ | UC_PROT_EXEC);
	err = err ? err : uc_mem_write(c->uc, RETURN_ADDRESS, loop, sizeof loop);
	err = err ? err : uc_mmio_map(c->uc, 0x10000000U, 0x2000, read_factory, c, write_factory, c);
	err = err ? err : uc_mmio_map(c->uc, 0x40000000U, 0x10001000, read_units, c, write_units, c);
	err = err ? err : uc_mmio_map(c->uc, 0xe000e000U, 0x1000, read_system, c, write_system, c);
	err = err ? err : uc_hook_add(c->uc, &hook, UC_HOOK_BLOCK, on_block, c, 1, 0);
	return err ? err : uc_context_alloc(c->uc, &c->interrupted);
}

void m4_reset(struct cpu *c, uint32_t stack, uint32_t pc) {
	uint32_t unmasked = 0;
	uc_reg_write(c->uc, UC_ARM_REG_SP, &stack);
	uc_reg_write(c->uc, UC_ARM_REG_PRIMASK, &unmasked);
	c->pc = pc;
}

uc_err m4_run(struct cpu *c) {
	c->stop = CPU_AT_LIMIT;
	uc_err err = uc_emu_start(c->uc, c->pc | 1, UINT32_MAX - 1, 0, 0);
	if (c->stop == CPU_RETURNED) {
		c->pc = c->interrupted_pc;
		return uc_context_restore(c->uc, c->interrupted);
	}
	// Unicorn takes WFE for an instruction that it does not have.
	return c->stop == CPU_WFE && err == UC_ERR_INSN_INVALID ? UC_ERR_OK : err;
}

bool m4_masked(struct cpu *c) {
	uint32_t mask = 0;
	uc_reg_read(c->uc, UC_ARM_REG_PRIMASK, &mask);
	return mask != 0;
}

// The registers are kept outside the chip, but their room on the stack is taken as a chip would take it.
void m4_interrupt(struct cpu *c, uint32_t handler) {
	uint32_t stack = 0;
	uint32_t back = RETURN_ADDRESS | 1;
	uc_context_save(c->uc, c->interrupted);
	uc_reg_read(c->uc, UC_ARM_REG_SP, &stack);
	stack = (stack - STACKED_BYTES) & ~7U;
	uc_reg_write(c->uc, UC_ARM_REG_SP, &stack);
	uc_reg_write(c->uc, UC_ARM_REG_LR, &back);
	c->interrupted_pc = c->pc;
	c->pc = handler;
}

void m4_close(struct cpu *c) {
	if (c->interrupted != NULL) {
		uc_context_free(c->interrupted);
	}
	if (c->uc != NULL) {
		uc_close(c->uc);
	}
}
