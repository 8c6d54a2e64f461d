// SPDX-License-Identifier: GPL-2.0-only
/*
 * A tag is "SERIAL,ENCLOSURE,SLOT,MODEL,WWN,", with + for a space and %XX for what
 * has a meaning there. As each field ends in a comma, one that was cut short is known.
 */
#include <ctype.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "lib/system/layer.h"
#include "lib/system/nameplate.h"

#define VPD_HEADER 4
/* Page 0x89 holds the answer to IDENTIFY DEVICE from byte 60, and that the model from byte 54. */
#define ATA_MODEL_OFFSET (60 + 54)
#define ATA_MODEL_BYTES 40
#define CUT_MARK "..."

/* Disks pad their text with spaces or zeros, and may put any byte in it. */
static void engrave(char *field, const char *text, size_t length)
{
	size_t used = 0;

	for (size_t i = 0; i < length && used < NAMEPLATE_FIELD - 1; i++) {
		unsigned char byte = text[i];

		if (byte && !isspace(byte))
			field[used++] = byte > ' ' && byte < 0x7f ? byte : '?';
		else if (used && field[used - 1] != ' ')
			field[used++] = ' ';
	}
	field[used - (used && field[used - 1] == ' ')] = '\0';
}

static void engrave_if_blank(char *field, struct device_text text)
{
	if (!*field)
		engrave(field, text.text, strlen(text.text));
}

static void engrave_bay(struct nameplate *plate, const struct bay *bay)
{
	engrave_if_blank(plate->enclosure, bay->enclosure);
	engrave_if_blank(plate->slot, bay->slot);
}

/* The kernel keeps these pages from when it found the disk. */
static ssize_t read_page(dev_t disk, const char *page, char *bytes, size_t size)
{
	autofree char *path = device_sysfs_path(disk, page);
	autoclose int fd = open(path, O_RDONLY | O_CLOEXEC);

	return read(fd, bytes, size);
}

/* A SCSI model has 16 bytes, too few for most SATA disks. */
static void read_model(dev_t disk, char *model)
{
	char page[ATA_MODEL_OFFSET + ATA_MODEL_BYTES], swapped[ATA_MODEL_BYTES];
	struct device_text product = device_attribute(disk, "device/model");
	struct device_text vendor = device_attribute(disk, "device/vendor");

	if (read_page(disk, "device/vpd_pg89", page, sizeof(page)) == sizeof(page) &&
	    !strncmp(vendor.text, "ATA ", 4)) {
		swab(page + ATA_MODEL_OFFSET, swapped, sizeof(swapped));
		engrave(model, swapped, sizeof(swapped));
	}
	if (product.text[0] && strncmp(vendor.text, "ATA ", 4))
		product = device_text("%s %s", vendor.text, product.text);
	engrave_if_blank(model, product);
}

static void read_serial(dev_t disk, char *serial)
{
	char page[VPD_HEADER + UINT8_MAX];
	ssize_t length = read_page(disk, "device/vpd_pg80", page, sizeof(page));

	if (length > VPD_HEADER)
		engrave(serial, page + VPD_HEADER, length - VPD_HEADER);
	engrave_if_blank(serial, device_attribute(disk, "device/serial"));
	engrave_if_blank(serial, device_attribute(disk, "serial"));
	/* Above a USB disk lie its SCSI target, its host, the interface and the USB device. */
	if (device_has(disk, "device/../../../../idVendor"))
		engrave_if_blank(serial, device_attribute(disk, "device/../../../../serial"));
}

/* For a disk that has no WWN, the kernel makes up an ID from its model and serial. */
static void read_wwn(dev_t disk, char *wwn)
{
	struct device_text id = device_attribute(disk, device_has(disk, "wwid") ? "wwid" : "device/wwid");

	if (strncmp(id.text, "t10.", 4) && strncmp(id.text, "nvme.", 5))
		engrave_if_blank(wwn, id);
}

/* Several devices beneath are one disk if they are its partitions, or paths to it. */
static struct nameplate read_through(const dev_t *below, int count)
{
	struct nameplate plate = nameplate_read(below[0]);

	for (int i = 1; i < count; i++) {
		struct nameplate other = nameplate_read(below[i]);

		if (!nameplate_same_disk(&plate, &other))
			return (struct nameplate) {};
		if (!plate.slot[0])
			plate = other;
	}
	return plate;
}

struct nameplate nameplate_read(dev_t dev)
{
	autofree dev_t *below = NULL;
	int count = device_slaves(dev, &below);
	dev_t disk = device_whole(dev);
	struct nameplate plate = {};
	struct bay bay;

	if (count)
		return read_through(below, count);
	/* A fault layer that fails everything does not hold its disk. */
	if (device_has(dev, "dm/uuid") && !geteuid() && layer_owns(dev))
		return nameplate_read(layer_backing(dev));
	read_model(disk, plate.model);
	read_serial(disk, plate.serial);
	read_wwn(disk, plate.wwn);
	if (bay_of_disk(disk, &bay))
		engrave_bay(&plate, &bay);
	return plate;
}

bool nameplate_find_bay(const struct nameplate *plate, struct bay *bay)
{
	autofree struct bay *bays = NULL;

	for (int i = bay_list(&bays); i--;) {
		struct nameplate there = {};

		*bay = bays[i];
		engrave_bay(&there, bay);
		if (!strcmp(there.enclosure, plate->enclosure) && !strcmp(there.slot, plate->slot))
			return true;
	}
	return false;
}

bool nameplate_is_blank(const struct nameplate *plate)
{
	return !plate->model[0] && !plate->serial[0] && !plate->wwn[0] && !plate->slot[0];
}

bool nameplate_same_disk(const struct nameplate *a, const struct nameplate *b)
{
	bool serials = a->serial[0] && b->serial[0], wwns = a->wwn[0] && b->wwn[0];

	return (serials || wwns) && (!serials || !strcmp(a->serial, b->serial)) &&
	       (!wwns || !strcmp(a->wwn, b->wwn));
}

struct nameplate_text nameplate_text(const struct nameplate *plate)
{
	const char *const parts[][2] = {
		{ "", plate->model }, { "serial ", plate->serial }, { "WWN ", plate->wwn },
		{ "enclosure ", plate->enclosure },
		{ strncasecmp(plate->slot, "slot", 4) ? "slot " : "", plate->slot },
	};
	struct nameplate_text out = {};
	char *end = out.text;

	for (unsigned int i = 0; i < ARRAY_SIZE(parts); i++)
		if (*parts[i][1])
			end += sprintf(end, "%s%s%s", end > out.text ? ", " : "", parts[i][0], parts[i][1]);
	return out;
}

char *nameplate_beside(const char *name, const struct nameplate *plate)
{
	return nameplate_is_blank(plate) ? xstrdup(name) :
					   xasprintf("%s (%s)", name, nameplate_text(plate).text);
}

struct nameplate_text nameplate_encode(const struct nameplate *plate)
{
	const char *const fields[] = { plate->serial, plate->enclosure, plate->slot, plate->model,
				       plate->wwn };
	struct nameplate_text out = { "-" };
	autofree char *tag = NULL;

	if (nameplate_is_blank(plate))
		return out;
	for (unsigned int i = 0; i < ARRAY_SIZE(fields); i++) {
		for (const char *byte = fields[i]; *byte; byte++) {
			if (strchr("%+,\\", *byte))
				append(&tag, "%%%02x", *byte);
			else
				append(&tag, "%c", *byte == ' ' ? '+' : *byte);
		}
		append(&tag, ",");
	}
	snprintf(out.text, sizeof(out.text), "%.*s", NAMEPLATE_TAG_BYTES, tag);
	return out;
}

/* Returns the rest of the tag. Part of a number could name another disk or bay, so it is dropped. */
static const char *decode_field(const char *tag, char *field, bool part_helps)
{
	char plain[NAMEPLATE_FIELD + sizeof(CUT_MARK)];
	const char *end = strchrnul(tag, ',');
	size_t length = 0;

	for (; tag < end && length < NAMEPLATE_FIELD; tag++) {
		if (*tag != '%') {
			plain[length++] = *tag == '+' ? ' ' : *tag;
		} else if (isxdigit((unsigned char)tag[1]) && isxdigit((unsigned char)tag[2])) {
			plain[length++] = strtoul((char[]) { tag[1], tag[2], 0 }, NULL, 16);
			tag += 2;
		} else {
			break;
		}
	}
	if (!*end && length)
		length = part_helps ? stpcpy(plain + length, CUT_MARK) - plain : 0;
	engrave(field, plain, length);
	return *end ? end + 1 : end;
}

struct nameplate nameplate_decode(const char *tag)
{
	struct nameplate plate = {};

	if (!strcmp(tag, "-"))
		return plate;
	tag = decode_field(tag, plate.serial, true);
	tag = decode_field(tag, plate.enclosure, false);
	tag = decode_field(tag, plate.slot, false);
	tag = decode_field(tag, plate.model, true);
	decode_field(tag, plate.wwn, false);
	if (!plate.enclosure[0] || !plate.slot[0])
		plate.enclosure[0] = plate.slot[0] = '\0';
	return plate;
}
