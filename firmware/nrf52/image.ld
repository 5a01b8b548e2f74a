/* The Makefile gives the start and the sizes. A boot record keeps the first 8 bytes of RAM. */
MEMORY
{
	FLASH (rx) : ORIGIN = image_start, LENGTH = flash_size
	RAM (rw) : ORIGIN = 0x20000008, LENGTH = ram_size - 8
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
		. += stack_size;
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
