// Starting the chip, and starting it again.
#ifndef RECORP_START_H
#define RECORP_START_H

void reset(void);
// Outputs float until the image has started again.
__attribute__((noreturn)) void restart(void);
__attribute__((noreturn)) void run_device(void);

#endif
