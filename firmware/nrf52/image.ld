/* The link fails past 64 KB of flash or 48 KB of RAM. A boot record keeps the first 8 bytes of RAM. */
MEMORY
{
	FLASH (rx) : ORIGIN = image_start, LENGTH = 64K
	RAM (rw) : ORIGIN = 0x20000008, LENGTH = 48K - 8
}

ENTRY(reset)

SECTIONS
{
	.text :
	{
		KEEP(*(.vectors))
		FILL(0xffffffff)
		. = 0x200;
		KEEP(*(.label))
		settings = .;
		. = 0x200 + 1024;
		*(.text* .rodata*)
		. = ALIGN(4);
	} > FLASH

	/* The stack is lowest, so that running out of it is a fault and not damage. */
	.stack (NOLOAD) :
	{
		. += 2K;
		stack_top = .;
	} > RAM

	.data : ALIGN(4)
	{
		data_start = .;
		*(.data*)
		. = ALIGN(4);
		data_end = .;
	} > RAM AT > FLASH
	data_source = LOADADDR(.data);

	.bss (NOLOAD) :
	{
		bss_start = .;
		*(.bss* COMMON)
		bss_end = .;
	} > RAM AT > RAM

	/DISCARD/ : { *(.ARM.exidx*) }
}
