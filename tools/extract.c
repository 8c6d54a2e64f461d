// SPDX-License-Identifier: GPL-2.0-only
/* meshraid extract. Standard output may be the volume, so all else goes to standard error. */
#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "commands.h"
#include "heap.h"
#include "lib/array/array.h"
#include "lib/array/volume.h"
#include "lib/output/progress.h"
#include "lib/system/device.h"
#include "lib/system/text.h"

/* Sectors of the volume that have yet to be listed. */
struct run {
	u64 start, end;
	int member;
};

struct output {
	const char *path;
	int fd;
	bool sparse;		/* a new file, which reads as zero where nothing is written */
	struct progress progress;
	struct run gap, correction;
	u64 unknown;
};

static int check_not_input(const char *path, const struct stat *status, const struct disks *inputs)
{
	struct device_text identity = S_ISBLK(status->st_mode) ? device_identity(status->st_rdev) :
								 file_identity(status, 0);
	u64 sectors = S_ISBLK(status->st_mode) ? device_sectors(status->st_rdev) :
						 status->st_size / MESHR_SECTOR;
	const struct disk *disk;

	for_each_disk(disk, inputs) {
		struct device_text input = disk_identity(disk);

		if (identities_overlap(&identity, sectors, &input, disk->sectors))
			return fail("the output %s holds the input %s, which is never written", path,
				    disk->path);
	}
	return 0;
}

/* The flags to open an existing @path with. */
static int check_existing(const char *path, const struct stat *status, bool force)
{
	autodisks struct disks disks = {};
	const struct disk *disk;

	if (!S_ISREG(status->st_mode) && !S_ISBLK(status->st_mode))
		return 0;
	if (!force && (status->st_size || S_ISBLK(status->st_mode)))
		return fail("%s exists; --force overwrites it", path);
	if (S_ISBLK(status->st_mode) && device_is_readonly(status->st_rdev))
		return fail("%s is read-only, so it is not written", path);
	disk = disk_open(&disks, path, DISK_IMAGE | DISK_QUIET);
	if (disk && disk->hung)
		return fail("%s does not answer", path);
	if (disk && disk_has_super(disk))
		return fail("%s is a member of an array, which is never overwritten; wipe it first", path);
	return S_ISBLK(status->st_mode) ? O_EXCL : 0;
}

/* What the file holds is dropped only once it is known that the volume fits. */
static int make_empty(int fd, u64 bytes)
{
	return ftruncate(fd, bytes) ?: ftruncate(fd, 0) ?: ftruncate(fd, bytes);
}

static int size_output(struct output *output, u64 bytes)
{
	struct stat status;
	off_t room;

	if (fstat(output->fd, &status))
		return fail("%s: %s", output->path, strerror(errno));
	output->sparse = S_ISREG(status.st_mode);
	if (output->sparse && make_empty(output->fd, bytes))
		return fail("%s cannot hold %s: %s", output->path, size_text(bytes).text,
			    strerror(errno));
	if (!S_ISBLK(status.st_mode))
		return 0;
	room = lseek(output->fd, 0, SEEK_END);
	if (lseek(output->fd, 0, SEEK_SET) || room < bytes)
		return fail("%s is too small: it has %s, and the volume has %s", output->path,
			    size_text(room).text, size_text(bytes).text);
	return 0;
}

static int open_output(struct output *output, const struct disks *inputs, u64 bytes, bool force)
{
	int flags = O_CREAT | O_EXCL;
	struct stat status;

	if (!strcmp(output->path, "-")) {
		if (isatty(STDOUT_FILENO) || fstat(STDOUT_FILENO, &status))
			return fail("the volume is not for a terminal; use a pipe or a file");
		output->fd = dup(STDOUT_FILENO);
		return check_not_input(output->path, &status, inputs);
	}
	if (!stat(output->path, &status))
		flags = check_not_input(output->path, &status, inputs) ?:
			check_existing(output->path, &status, force);
	if (flags < 0)
		return -1;
	output->fd = open(output->path, flags | O_WRONLY | O_CLOEXEC, 0600);
	if (output->fd < 0)
		return fail("cannot open %s: %s", output->path, strerror(errno));
	return size_output(output, bytes);
}

static int write_failed(struct output *output)
{
	int error = errno;

	progress_end(&output->progress);
	return fail("cannot write to %s: %s", output->path, strerror(error));
}

static int put(struct output *output, const u8 *data, size_t bytes)
{
	if (output->sparse && meshr_is_zero(data, bytes))
		return lseek(output->fd, bytes, SEEK_CUR) < 0 ? write_failed(output) : 0;
	while (bytes) {
		ssize_t done = write(output->fd, data, bytes);

		if (done < 0)
			return write_failed(output);
		data += done;
		bytes -= done;
	}
	return 0;
}

/* A device zeroes a range by itself, much faster than it could be written. */
static int put_zeros(struct output *output, u64 bytes)
{
	static const u8 zeros[64 << 10] __attribute__((aligned(8)));
	const u64 range[2] = { lseek(output->fd, 0, SEEK_CUR), bytes };

	if (output->sparse || (bytes && !ioctl(output->fd, BLKZEROOUT, range)))
		return lseek(output->fd, bytes, SEEK_CUR) < 0 ? write_failed(output) : 0;
	for (size_t step; bytes; bytes -= step) {
		step = meshr_min(bytes, sizeof(zeros));
		if (put(output, zeros, step))
			return -1;
	}
	return 0;
}

/* A run of no member is a gap. */
static void list_run(struct output *output, const struct run *run)
{
	if (run->start == run->end)
		return;
	progress_end(&output->progress);
	if (run->member < 0)
		fprintf(stderr, "cannot decode sector %llu, %llu sectors\n", run->start,
			run->end - run->start);
	else
		fprintf(stderr, "corrected sector %llu, %llu sectors, wrong on D%d\n", run->start,
			run->end - run->start, run->member);
}

static void extend_run(struct output *output, struct run *run, u64 sector, int member)
{
	if (sector != run->end || member != run->member) {
		list_run(output, run);
		*run = (struct run) { sector, sector, member };
	}
	run->end++;
}

static void note_runs(struct output *output, u64 first, const struct piece *piece, u64 sectors)
{
	for (u64 i = 0; i < sectors; i++) {
		output->unknown += piece->unknown[i];
		if (piece->unknown[i])
			extend_run(output, &output->gap, first + i, -1);
		else if (piece->corrected[i] >= 0)
			extend_run(output, &output->correction, first + i, piece->corrected[i]);
	}
}

static void report_findings(const struct volume_findings *findings, const struct roster *roster)
{
	const struct meshr_super *super = roster->verdict.newest;
	bool any = false;

	for (unsigned int i = 0; i < roster->geo.members; i++) {
		if (findings->wrong[i])
			warning("D%u (%s) held wrong bytes in %llu sector%s, corrected from the others",
				i, roster->disks[i]->path, findings->wrong[i], plural(findings->wrong[i]));
		any |= findings->wrong[i];
	}
	if (any && !super->settings.parity_checked)
		warning("the array ran without verify: if such data was rewritten after it went wrong, the member was right. --no-verify takes the data as it is");
	if (findings->unchecked)
		warning("%s was not fully checked against the parity",
			size_text(meshr_min(findings->unchecked, meshr_volume_length(super)) *
				  MESHR_SECTOR).text);
}

static int copy(struct volume *volume, const struct roster *roster, struct output *output)
{
	const u64 total = meshr_volume_length(roster->verdict.newest), used = volume_used(volume);

	for (u64 at = 0, done = 0; at < total;) {
		u64 sectors = volume_unused(volume, at);
		struct piece piece;

		if (sectors) {
			if (put_zeros(output, meshr_min(sectors, total - at) * MESHR_SECTOR))
				return -1;
			at += sectors;
			continue;
		}
		piece = volume_read(volume, at);
		sectors = meshr_min(piece.sectors, total - at);
		note_runs(output, at, &piece, sectors);
		if (put(output, piece.data, sectors * MESHR_SECTOR))
			return -1;
		at += sectors;
		done += sectors;
		progress_show(&output->progress, "extract", done * MESHR_SECTOR, used * MESHR_SECTOR);
	}
	list_run(output, &output->correction);
	list_run(output, &output->gap);
	progress_end(&output->progress);
	report_findings(volume_findings(volume), roster);
	if (fsync(output->fd) && errno != EINVAL)
		return write_failed(output);
	if (output->unknown)
		return fail("%s of %s could not be decoded, and is zero in the output",
			    size_text(output->unknown * MESHR_SECTOR).text,
			    size_text(total * MESHR_SECTOR).text);
	fprintf(stderr, "Extracted all %s.\n", size_text(total * MESHR_SECTOR).text);
	return 0;
}

static void warn_of_doubts(const struct roster *roster)
{
	autofree char *unusable = members_text(&roster->verdict.unusable);

	for (unsigned int i = 0; i < roster->geo.members; i++)
		if (roster->disks[i] && !meshr_set_has(&roster->verdict.voters, i))
			warning("passing over %s: it lacks writes that the others have",
				roster->disks[i]->path);
	if (roster->verdict.fatal)
		warning("without %s, only a part of the volume can be decoded", unusable);
	if (roster->verdict.split)
		warning("the missing members could have run by themselves; if they did, they have newer data");
	for (unsigned int i = 0; i < roster->geo.members; i++) {
		const struct disk *disk = roster->disks[i];

		if (disk && disk->dev && disk_is_held(disk->dev)) {
			warning("%s is %s; if the array is being written, the copy will be wrong",
				disk->path, device_user(disk->dev).text);
			break;
		}
	}
}

static int extract(struct heap *heap, const char *path, bool force, bool verify)
{
	const struct meshr_super *super = heap_choose(&heap->disks, heap->uuid, NULL, false);
	autoroster struct roster *roster = NULL;
	__cleanup(volume_free) struct volume *volume = NULL;
	struct output output = { .path = path, .fd = -1 };
	int result;

	if (super)
		roster = roster_make(&heap->disks, super->uuid, &heap->wishes);
	if (roster)
		volume = volume_open(roster);
	if (!volume)
		return -1;
	if (!verify)
		volume_believe_members(volume);
	warn_of_doubts(roster);
	result = open_output(&output, &heap->disks,
			     meshr_volume_length(roster->verdict.newest) * MESHR_SECTOR, force) ?:
		 copy(volume, roster, &output);
	close_descriptor(&output.fd);
	return result;
}

static int run(const struct args *args)
{
	const char *path = arg_value(args, "output");
	autoheap struct heap heap = {};

	if (!path)
		return usage_error(args, "--output FILE is needed");
	return heap_gather(&heap, args, 0, DISK_IMAGE) ?:
	       exit_status(extract(&heap, path, arg_given(args, "force"),
				   !arg_given(args, "no-verify")));
}

const struct command extract_command = {
	.name = "extract",
	.summary = "copy a volume out of members or images, without the module",
	.usage = "--output FILE [OPTION...] DEVICE_OR_IMAGE...",
	.about = "It needs no root and writes nothing to the members; after a crash the journal is\n"
		 "applied in memory. Wrong bytes on a member are corrected, and listed. What cannot\n"
		 "be decoded is listed and left zero, and the exit status is then 1.",
	.examples = "meshraid extract --output vol.img /dev/sd[b-j]\n"
		    "meshraid extract --output - disk*.img | zstd >vol.img.zst",
	.shared_options = heap_options,
	.options = (const struct cli_option[]) {
		{ "output", "FILE", "a new file, a device, or - for standard output" },
		{ "force", NULL, "overwrite an existing output" },
		{ "no-verify", NULL, "believe the data on each member, whatever the parity says" },
		{}
	},
	.min_words = 1,
	.max_words = CLI_ANY_NUMBER,
	.wakes_disks = true,
	.run = run,
};
