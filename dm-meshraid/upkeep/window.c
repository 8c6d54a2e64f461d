// SPDX-License-Identifier: GPL-2.0-only
/*
 * Background work holds at most a third of the large buffers, or three for each
 * member. The rest is enough for any band, so neither side can starve the other.
 */
#include "upkeep/window.h"

struct meshr_window *meshr_window_create(const struct meshr_window_parts *parts)
{
	const size_t members = parts->spec->geo.members;
	struct meshr_window *window;

	window = meshr_alloc(sizeof(*window) + MESHR_WINDOW_PIECES * members * sizeof(void *));
	if (!window)
		return NULL;
	window->parts = parts;
	for (unsigned int i = 0; i < MESHR_WINDOW_PIECES; i++)
		window->piece[i] = (void **)(window + 1) + i * members;
	return window;
}

u32 meshr_window_width(const struct meshr_window *window, u64 offset, u64 end, unsigned int cells)
{
	const unsigned int share = meshr_pool_size(window->parts->large) / 3;
	const unsigned int pieces = clamp(share / cells, 1U, MESHR_WINDOW_PIECES);

	return min_t(u64, end - offset, pieces * MESHR_BAND_SECTORS);
}

void meshr_window_open(struct meshr_window *window, u64 offset, u32 sectors,
		       const struct meshr_set *cells)
{
	struct meshr_buffer *buffer = list_entry(&window->loan.buffers, struct meshr_buffer, link);
	const struct meshr_window_parts *parts = window->parts;
	struct meshr_waiter waiter;
	unsigned int cell;

	window->offset = offset;
	window->sectors = sectors;
	meshr_waiter_init(&waiter);
	if (!meshr_borrow(parts->large, &window->loan,
			  meshr_set_count(cells) * meshr_window_pieces(window), &waiter.task))
		meshr_wait(&waiter);

	meshr_set_for_each(cell, cells) {
		struct meshr_member *member = &parts->members->member[cell];

		for (unsigned int i = 0; i < meshr_window_pieces(window); i++) {
			buffer = list_next_entry(buffer, link);
			window->piece[i][cell] = buffer->data;
			if (!READ_ONCE(member->faulty))
				buffer->pin = &member->abandoned;
		}
	}
	meshr_group_begin(&window->group);
}

void meshr_window_close(struct meshr_window *window)
{
	meshr_repay(&window->loan);
}

void meshr_window_transfer(struct meshr_window *window, blk_opf_t opf, struct meshr_member *disk,
			   u32 from, u32 sectors)
{
	struct meshr_transfer transfer = {
		.member = disk,
		.group = &window->group,
		.opf = opf,
		.sector = window->parts->spec->fixed.data_offset + window->offset + from,
		.buffers = MESHR_WINDOW_PIECES,
	};

	for (u32 at = from, step; at < from + sectors; at += step) {
		step = min(from + sectors - at, MESHR_BAND_SECTORS - at % MESHR_BAND_SECTORS);
		meshr_transfer_add(&transfer, meshr_window_at(window, disk->index, at), step);
	}
	meshr_transfer_end(&transfer);
}

void meshr_window_io(struct meshr_window *window, blk_opf_t opf, const struct meshr_set *cells,
		     u32 from, u32 sectors)
{
	unsigned int cell;

	meshr_set_for_each(cell, cells)
		meshr_window_transfer(window, opf, &window->parts->members->member[cell], from,
				      sectors);
}

u32 meshr_span_extend(struct meshr_span *span, enum meshr_taken kind, u64 offset, u32 sectors)
{
	const struct meshr_window_parts *parts = span->parts;

	if (span->first == span->end) {
		span->first = offset >> parts->spec->grain_shift;
		span->end = span->first;
	}
	while (span->end << parts->spec->grain_shift < offset + sectors)
		meshr_stripe_lock_wait(parts->stripes,
				       meshr_first_stripe(parts->spec, span->end++));
	return meshr_space_run(parts->space, kind, offset, offset + sectors) - offset;
}

void meshr_span_release(struct meshr_span *span, u64 offset)
{
	const struct meshr_window_parts *parts = span->parts;

	while (span->first < min(span->end, offset >> parts->spec->grain_shift))
		meshr_stripe_unlock(parts->stripes, meshr_first_stripe(parts->spec, span->first++));
}

static void describe(struct meshr_band *band)
{
	const struct meshr_bands *bands = band->client;

	band->request.want = bands->want;
}

void meshr_bands_fail(struct meshr_band *band)
{
	struct meshr_bands *bands = band->client;

	WRITE_ONCE(bands->failed, true);
}

void meshr_bands_done(struct meshr_band *band)
{
	struct meshr_bands *bands = band->client;

	if (atomic_dec_and_test(&bands->running))
		complete(&bands->done);
}

static const struct meshr_band_ops bands_ops = {
	.describe = describe,
	.fail = meshr_bands_fail,
	.done = meshr_bands_done,
};

void meshr_bands_begin(struct meshr_bands *bands, const struct meshr_set *want)
{
	bands->ops = &bands_ops;
	bands->want = *want;
	bands->failed = false;
	atomic_set(&bands->running, 1);
	init_completion(&bands->done);
}

/*
 * An unused grain's lines need not be zero, so they cannot be verified. If it was discarded
 * just now, a crash must no longer bring back what is built on it unchecked.
 */
static bool cannot_verify(const struct meshr_window_parts *parts, u64 offset)
{
	return parts->spec->verify &&
	       meshr_space_run(parts->space, MESHR_USED, offset, offset + 1) == offset &&
	       meshr_gate_sync_used(parts->gate);
}

void meshr_bands_add(struct meshr_bands *bands, u64 offset, u32 sectors,
		     const struct meshr_band_orders *orders)
{
	const u32 widest = meshr_band_width(bands->parts->spec);
	struct meshr_loan loan = {};
	struct meshr_waiter waiter;

	meshr_waiter_init(&waiter);
	while (sectors) {
		const u32 step = min_t(u32, sectors, widest - (offset & (widest - 1)));
		const bool unverified = cannot_verify(bands->parts, offset);
		struct meshr_band *band;

		while (!(band = meshr_band_get(bands->parts->engine, &loan, &waiter.task)))
			meshr_wait(&waiter);
		band->orders = *orders;
		band->orders.unverified |= unverified;
		atomic_inc(&bands->running);
		meshr_band_queue(band, bands->ops, bands, offset, step);
		offset += step;
		sectors -= step;
	}
}

bool meshr_bands_wait(struct meshr_bands *bands)
{
	if (!atomic_dec_and_test(&bands->running))
		wait_for_completion_io(&bands->done);
	return !bands->failed;
}
