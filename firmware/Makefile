# make        builds an image for each board, in build/
# make check  runs all that needs a C compiler; docs/dev/firmware.md lists the programs

BOARDS := nrf52840-dongle nrf52840-dk feather-nrf52840
CROSS ?= arm-none-eabi-
# The application: app for bindings, or examples/counter.
APP ?= app
OUT ?= build

WARNINGS := -std=c99 -pedantic -Wall -Wextra -Wshadow -Wconversion -Wstrict-prototypes -Wvla -Werror
CORE := $(wildcard core/*.c)
HEADERS := $(wildcard */*.h */*/*.h) Makefile

.PHONY: all host clean
.SECONDARY:
.DELETE_ON_ERROR:

all: $(foreach board,$(BOARDS),$(OUT)/$(board).hex)

# Where each board's bootloader starts an application.
nrf52840-dongle_START := 0x1000
nrf52840-dk_START := 0
feather-nrf52840_START := 0x26000

# The slot's deadlines need -O2. There is no C library, so loops must not become calls of it.
CHIP := -mcpu=cortex-m4 -mthumb -mfloat-abi=soft
CHIP_FLAGS := $(CHIP) -O2 -g -ffreestanding -ffunction-sections -fdata-sections -fno-tree-loop-distribute-patterns -Icore -Inrf52
SHARED := $(patsubst %.c,$(OUT)/chip/%.o,$(CORE) $(wildcard nrf52/*.c $(APP)/*.c))

$(OUT)/chip/%.o: %.c $(HEADERS)
	@mkdir -p $(@D)
	$(CROSS)gcc $(WARNINGS) $(CHIP_FLAGS) -c $< -o $@

$(OUT)/%.elf: $(SHARED) $(OUT)/chip/boards/%.o nrf52/image.ld
	$(CROSS)gcc $(CHIP) -nostdlib -Wl,--gc-sections,--fatal-warnings,--nmagic,--defsym=image_start=$($*_START) \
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

clean:
	rm -rf build
