// SPDX-License-Identifier: GPL-2.0-only
/*
 * edit-super OFFSET VALUE MEMBER...
 *
 * Changes the bytes at OFFSET in both superblocks of each member, and makes their checksums
 * right again. VALUE is a number of 32 bits if it starts with a digit, and otherwise text.
 */
#include <ctype.h>
#include <endian.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "util.h"

#define BLOCK		4096
#define HEADER_BYTES	512
#define CRC_AT		8
#define CRC_FROM	12

static const off_t slots[] = { 0, (4096 - 64) * 1024 };

static uint32_t crc32c(const uint8_t *data, size_t bytes)
{
	uint32_t crc = ~0U;

	while (bytes--) {
		crc ^= *data++;
		for (int bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? 0x82f63b78 : 0);
	}
	return ~crc;
}

static void put_number(uint8_t *at, uint32_t number)
{
	number = htole32(number);
	memcpy(at, &number, sizeof(number));
}

static void edit(const char *path, off_t slot, size_t offset, const char *value)
{
	static uint8_t block[BLOCK] __attribute__((aligned(BLOCK)));
	int file = open(path, O_RDWR | O_DIRECT | O_DSYNC);

	if (pread(file, block, BLOCK, slot) != BLOCK)
		err(EXIT_IO, "reading %s", path);
	if (isdigit((unsigned char)*value))
		put_number(block + offset, parse_size(value));
	else
		memcpy(block + offset, value, strlen(value) + 1);
	put_number(block + CRC_AT, crc32c(block + CRC_FROM, HEADER_BYTES - CRC_FROM));
	if (pwrite(file, block, BLOCK, slot) != BLOCK)
		err(EXIT_IO, "writing %s", path);
	close(file);
}

int main(int argc, char **argv)
{
	if (argc < 4)
		errx(EXIT_USAGE, "usage: edit-super OFFSET VALUE MEMBER...");
	if (parse_size(argv[1]) >= HEADER_BYTES || strlen(argv[2]) >= HEADER_BYTES)
		errx(EXIT_USAGE, "the header has %d bytes", HEADER_BYTES);
	for (int i = 3; i < argc; i++)
		for (size_t slot = 0; slot < COUNT_OF(slots); slot++)
			edit(argv[i], slots[slot], parse_size(argv[1]), argv[2]);
	return 0;
}
