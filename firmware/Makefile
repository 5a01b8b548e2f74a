# make        builds an image for each board, in build/
# make check  runs all that needs a C compiler; docs/dev/firmware.md lists the programs

BOARDS := nrf52840-dongle nrf52840-dk feather-nrf52840
CROSS ?= arm-none-eabi-
# The application: app for bindings, or examples/counter.
APP ?= app
OUT ?= build
# The link fails past these. An application of one's own may raise them.
FLASH ?= 64K
RAM ?= 48K
STACK ?= 2304

WARNINGS := -std=c99 -pedantic -Wall -Wextra -Wshadow -Wconversion -Wstrict-prototypes -Wvla -Werror
CORE := $(wildcard core/*.c)
HEADERS := $(wildcard */*.h */*/*.h) Makefile

.PHONY: all host example vectors cases fuzz tidy check clean FORCE
.SECONDARY:
.DELETE_ON_ERROR:

all: $(foreach board,$(BOARDS),$(OUT)/$(board).hex)

# Where each board's bootloader starts an application.
nrf52840-dongle_START := 0x1000
nrf52840-dk_START := 0
feather-nrf52840_START := 0x26000

# The slot's deadlines need -O2, and short copies in line. There is no C library, so loops must not become calls of it.
CHIP := -mcpu=cortex-m4 -mthumb -mfloat-abi=soft
CHIP_SOURCES := -Icore -Inrf52 -DOWN_APP=$(if $(filter app app/,$(APP)),0,1)
CHIP_FLAGS := $(CHIP) -O2 -fconserve-stack -fcallgraph-info=su -g -ffreestanding -fbuiltin -ffunction-sections -fdata-sections -fno-tree-loop-distribute-patterns $(CHIP_SOURCES)
SHARED := $(patsubst %.c,$(OUT)/chip/%.o,$(CORE) $(wildcard nrf52/*.c $(APP)/*.c))

# This file changes only when the choices do, and then everything is built again.
CHOICES := $(APP) $(FLASH) $(RAM) $(STACK) $(CROSS)

$(OUT)/choices: FORCE
	@mkdir -p $(@D)
	@echo '$(CHOICES)' | cmp -s - $@ || echo '$(CHOICES)' >$@

$(OUT)/chip/%.o: %.c $(HEADERS) $(OUT)/choices
	@mkdir -p $(@D)
	$(CROSS)gcc $(WARNINGS) $(CHIP_FLAGS) -c $< -o $@

$(OUT)/%.elf: $(SHARED) $(OUT)/chip/boards/%.o nrf52/image.ld
	$(CROSS)gcc $(CHIP) -nostdlib -Wl,--gc-sections,--fatal-warnings,--nmagic,--defsym=image_start=$($*_START) \
		-Wl,--defsym=flash_size=$(FLASH),--defsym=ram_size=$(RAM),--defsym=stack_size=$(STACK) \
		-T nrf52/image.ld $(filter %.o,$^) -lgcc -o $@
	@$(CROSS)size $@

$(OUT)/%.hex: $(OUT)/%.elf
	$(CROSS)objcopy -O ihex --gap-fill 0xff $< $@

# The core for this machine, with sanitizers.
SANITIZE := -g -O1 -fsanitize=address,undefined -fno-sanitize-recover=all
HOST_INCLUDES := -Icore -I../internal/sim/hostcore

host: build/host/libcore.a

build/host/libcore.a: $(patsubst %.c,build/host/%.o,$(CORE) test/glue.c)
	rm -f $@ && $(AR) rcs $@ $^

build/host/%.o: %.c $(HEADERS) ../internal/sim/hostcore/glue.h
	@mkdir -p $(@D)
	$(CC) $(WARNINGS) $(SANITIZE) $(HOST_INCLUDES) -c $< -o $@

example:
	$(MAKE) APP=examples/counter OUT=build/counter BOARDS=nrf52840-dk

build/host/vectors: $(patsubst %.c,build/host/%.o,$(CORE) test/vectors.c test/pages.c)
	$(CC) $(SANITIZE) $^ -lcrypto -o $@

PAGES := ../docs/dev/protocol.md ../docs/dev/protocol2.md

vectors: build/host/vectors
	$< $(PAGES)

build/host/cases: $(patsubst %.c,build/host/%.o,$(CORE) test/cases.c test/driver.c)
	$(CC) $(SANITIZE) $^ -o $@

cases: build/host/cases
	$<

build/fuzz/%.o: %.c $(HEADERS)
	@mkdir -p $(@D)
	clang $(WARNINGS) $(SANITIZE) -fsanitize=fuzzer-no-link -Icore -c $< -o $@

build/fuzz/node: $(patsubst %.c,build/fuzz/%.o,$(CORE) test/fuzz.c test/driver.c)
	clang $(SANITIZE) -fsanitize=fuzzer $^ -o $@

build/host/seeds: $(patsubst %.c,build/host/%.o,test/seeds.c test/pages.c)
	$(CC) $(SANITIZE) $^ -o $@

# A failing input is left in build/fuzz.
RUNS ?= 30000

fuzz: build/fuzz/node build/host/seeds
	rm -rf build/fuzz/corpus && mkdir build/fuzz/corpus && build/host/seeds $(PAGES) build/fuzz/corpus
	$< -runs=$(RUNS) -seed=1 -max_len=1024 -timeout=10 -artifact_prefix=build/fuzz/ \
		build/fuzz/corpus >build/fuzz/log 2>&1 || { tail -n 60 build/fuzz/log; exit 1; }

# Each file is a target, so that several are checked at once.
TIDY := clang-tidy --quiet --config-file=.clang-tidy
HOST_TIDY := $(addprefix tidy/,$(CORE) $(wildcard test/*.c))
CHIP_TIDY := $(addprefix tidy/,$(wildcard nrf52/*.c boards/*.c app/*.c examples/*/*.c))

tidy: $(HOST_TIDY) $(CHIP_TIDY)
	$(TIDY) ../internal/sim/unicorn/m4.c -- -std=gnu11 -fno-caret-diagnostics

$(HOST_TIDY): tidy/%: FORCE
	$(TIDY) $* -- -std=c99 -fno-caret-diagnostics $(HOST_INCLUDES)

$(CHIP_TIDY): tidy/%: FORCE
	$(TIDY) $* -- -std=c99 -fno-caret-diagnostics --target=arm-none-eabi $(CHIP) -ffreestanding $(CHIP_SOURCES)

# Go does not see a change in the library or the images, so it may not reuse a result.
check: all host example vectors cases fuzz
	cd .. && CGO_ENABLED=1 go test -tags firmware -count=1 -timeout 20m ./internal/sim/scenario ./internal/sim/chips

clean:
	rm -rf build
