/* SPDX-License-Identifier: GPL-2.0-only */
/* Finding what the journal of a crashed array holds. Nothing here writes. */
#ifndef MESHR_CORE_REPLAY_H
#define MESHR_CORE_REPLAY_H

#include "index.h"

/*
 * Index the batches that are to be replayed. The @voters are the current members:
 * their rings alone decide whether a batch is complete. @lost are the array's marks.
 * Returns 0 or -ENOMEM.
 */
int meshr_replay_scan(struct meshr_replay *replay, const struct meshr_reader *reader,
		      const struct meshr_super *super, const struct meshr_lost *lost,
		      struct meshr_decoder *decoder, const struct meshr_set *voters);

#endif
