#include "pages.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// A vector's name fills the start of its first line, and further lines begin with spaces.
enum { NAME_WIDTH = 9 };

struct vector vector_in(const char *page, const char *name) {
	struct vector v = {{0}, 0};
	FILE *file = fopen(page, "r");
	bool in_block = false;
	bool wanted = false;
	for (char line[4096]; file != NULL && fgets(line, sizeof line, file) != NULL;) {
		in_block = in_block || strcmp(line, "```vectors\n") == 0;
		if (line[0] != ' ') {
			wanted = in_block && strncmp(line, name, strlen(name)) == 0 && line[strlen(name)] == ' ';
		}
		for (const char *at = line + NAME_WIDTH; wanted && isxdigit(*at) && v.size < sizeof v.bytes; at += 2) {
			v.bytes[v.size++] = (uint8_t)strtoul((const char[]){at[0], at[1], '\0'}, NULL, 16);
		}
	}
	if (file == NULL || fclose(file) != 0 || v.size == 0) {
		(void)fprintf(stderr, "%s has no vector %s\n", page, name);
		exit(EXIT_FAILURE);
	}
	return v;
}
