// SPDX-License-Identifier: GPL-2.0-only
/*
 * Background work holds at most a third of the large buffers, or two for each
 * member. The rest is enough for any band, so neither side can starve the other.
 */
#include "upkeep/window.h"

struct mr_window *mr_window_create(const struct mr_window_parts *parts)
{
	const size_t members = parts->spec->geo.members;
	struct mr_window *window;

	window = mr_alloc(sizeof(*window) + MR_WINDOW_PIECES * members * sizeof(void *));
	if (!window)
		return NULL;
	window->parts = parts;
	for (unsigned int i = 0; i < MR_WINDOW_PIECES; i++)
		window->piece[i] = (void **)(window + 1) + i * members;
	return window;
}

u32 mr_window_width(const struct mr_window *window, u64 offset, u64 end, unsigned int cells)
{
	const unsigned int share = mr_pool_size(window->parts->large) / 3;
	const unsigned int pieces = clamp(share / cells, 1U, MR_WINDOW_PIECES);

	return min_t(u64, end - offset, pieces * MR_BAND_SECTORS);
}

void mr_window_open(struct mr_window *window, u64 offset, u32 sectors, const struct mr_set *cells)
{
	struct mr_buffer *buffer = list_entry(&window->loan.buffers, struct mr_buffer, link);
	const struct mr_window_parts *parts = window->parts;
	struct mr_waiter waiter;
	unsigned int cell;

	window->offset = offset;
	window->sectors = sectors;
	mr_waiter_init(&waiter);
	if (!mr_borrow(parts->large, &window->loan, mr_set_count(cells) * mr_window_pieces(window),
		       &waiter.task))
		mr_wait(&waiter);

	mr_set_for_each(cell, cells) {
		struct mr_member *member = &parts->members->member[cell];

		for (unsigned int i = 0; i < mr_window_pieces(window); i++) {
			buffer = list_next_entry(buffer, link);
			window->piece[i][cell] = buffer->data;
			if (!READ_ONCE(member->faulty))
				buffer->pin = &member->abandoned;
		}
	}
	mr_group_begin(&window->group);
}

void mr_window_close(struct mr_window *window)
{
	mr_repay(&window->loan);
}

void mr_window_io(struct mr_window *window, blk_opf_t opf, const struct mr_set *cells, u32 from,
		  u32 sectors)
{
	const struct mr_window_parts *parts = window->parts;
	unsigned int cell;

	mr_set_for_each(cell, cells) {
		struct mr_transfer transfer = {
			.member = &parts->members->member[cell],
			.group = &window->group,
			.opf = opf,
			.sector = parts->spec->fixed.data_offset + window->offset + from,
			.buffers = MR_WINDOW_PIECES,
		};

		for (u32 at = from, step; at < from + sectors; at += step) {
			void *piece = window->piece[at / MR_BAND_SECTORS][cell];
			const u32 within = at % MR_BAND_SECTORS;

			step = min(from + sectors - at, MR_BAND_SECTORS - within);
			mr_transfer_add(&transfer, piece + within * MR_SECTOR, step);
		}
		mr_transfer_end(&transfer);
	}
}

void mr_span_extend(struct mr_span *span, u64 offset, u32 sectors)
{
	const struct mr_window_parts *parts = span->parts;

	if (span->first == span->end) {
		span->first = offset >> parts->spec->geo.chunk_shift;
		span->end = span->first;
	}
	while (span->end << parts->spec->geo.chunk_shift < offset + sectors)
		mr_stripe_lock_wait(parts->stripes, span->end++);
}

void mr_span_release(struct mr_span *span, u64 offset)
{
	const struct mr_window_parts *parts = span->parts;

	while (span->first < min(span->end, offset >> parts->spec->geo.chunk_shift))
		mr_stripe_unlock(parts->stripes, span->first++);
}

static void describe(struct mr_band *band)
{
	const struct mr_bands *bands = band->client;

	band->request.want = bands->want;
}

void mr_bands_fail(struct mr_band *band)
{
	struct mr_bands *bands = band->client;

	WRITE_ONCE(bands->failed, true);
}

void mr_bands_done(struct mr_band *band)
{
	struct mr_bands *bands = band->client;

	if (atomic_dec_and_test(&bands->running))
		complete(&bands->done);
}

static const struct mr_band_ops bands_ops = {
	.describe = describe,
	.fail = mr_bands_fail,
	.done = mr_bands_done,
};

void mr_bands_begin(struct mr_bands *bands, const struct mr_set *want)
{
	bands->ops = &bands_ops;
	bands->want = *want;
	bands->failed = false;
	atomic_set(&bands->running, 1);
	init_completion(&bands->done);
}

void mr_bands_add(struct mr_bands *bands, u64 offset, u32 sectors,
		  const struct mr_band_orders *orders)
{
	const u32 widest = min(MR_BAND_SECTORS, bands->parts->spec->geo.chunk);
	struct mr_loan loan = {};
	struct mr_waiter waiter;

	mr_waiter_init(&waiter);
	while (sectors) {
		const u32 step = min_t(u32, sectors, widest - (offset & (widest - 1)));
		struct mr_band *band = mr_band_get(bands->parts->engine, &loan, &waiter.task);

		if (!band) {
			mr_wait(&waiter);
			continue;
		}
		band->orders = *orders;
		atomic_inc(&bands->running);
		mr_band_queue(band, bands->ops, bands, offset, step);
		offset += step;
		sectors -= step;
	}
}

bool mr_bands_wait(struct mr_bands *bands)
{
	if (!atomic_dec_and_test(&bands->running))
		wait_for_completion_io(&bands->done);
	return !bands->failed;
}
