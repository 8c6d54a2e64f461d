// SPDX-License-Identifier: GPL-2.0-only
/*
 * A table takes tens of MiB in large buffers, and a run loads a table for nearly
 * every cut. malloc() under ASan is too slow for that, so large blocks are kept on
 * free lists here. They are poisoned while free, and a poisoned page precedes each.
 */
#include <sanitizer/asan_interface.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "../run.h"
#include "machine.h"
#include "sync.h"

#define ARENA_BYTES	(4ULL << 30)
#define MOST_PAGES	16384
#define VMALLOC_PAGES	32	/* larger blocks pass for vmalloc() memory */
#define SMALL_ALIGNMENT	64

#ifdef SIM_SANITIZED
#define poison		__asan_poison_memory_region
#define unpoison	__asan_unpoison_memory_region
#else
#define poison(memory, bytes)	((void)0)
#define unpoison(memory, bytes)	((void)0)
#endif

/* At the end of the page before a large block. */
struct header {
	struct header *next;
	size_t pages;
	bool used;
};

unsigned long memory_blocks, memory_fails_in;
bool memory_short;

static char *arenas, *top[2];
static struct header *free_lists[MOST_PAGES];

static bool in_arena(const void *memory, unsigned int first, unsigned int end)
{
	return arenas && (char *)memory >= arenas + first * ARENA_BYTES &&
	       (char *)memory < arenas + end * ARENA_BYTES;
}

bool is_vmalloc_addr(const void *memory)
{
	return in_arena(memory, 1, 2);
}

static struct header *carve(size_t pages)
{
	const unsigned int arena = pages > VMALLOC_PAGES;
	char *start;

	if (!arenas) {
		arenas = mmap(NULL, 2 * ARENA_BYTES, PROT_READ | PROT_WRITE,
			      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
		sim_assert(arenas != MAP_FAILED);
		top[0] = arenas;
		top[1] = arenas + ARENA_BYTES;
	}
	start = top[arena];
	top[arena] += (pages + 1) * PAGE_SIZE;
	sim_assert(in_arena(top[arena], arena, arena + 1));
	poison(start, (pages + 2) * PAGE_SIZE);
	return (struct header *)(start + PAGE_SIZE) - 1;
}

static void *allocate_large(size_t bytes)
{
	const size_t pages = DIV_ROUND_UP(bytes, PAGE_SIZE);
	struct header *header;

	sim_assert(pages < MOST_PAGES);
	header = free_lists[pages] ?: carve(pages);
	free_lists[pages] = header->next;
	*header = (struct header){ NULL, pages, true };
	unpoison(header + 1, bytes);
	return header + 1;
}

void *kvmalloc(size_t bytes, gfp_t gfp)
{
	void *memory;

	if (!(gfp & GFP_NOWAIT))
		thread_might_sleep();
	if (memory_short && gfp & (GFP_NOWAIT | __GFP_NORETRY))
		return NULL;
	if (gfp & GFP_KERNEL && memory_fails_in && !--memory_fails_in)
		return NULL;

	if (bytes >= PAGE_SIZE)
		memory = allocate_large(bytes);
	else if (bytes % SMALL_ALIGNMENT)
		memory = malloc(bytes);
	else
		memory = aligned_alloc(SMALL_ALIGNMENT, bytes);
	memory_blocks++;
	return gfp & __GFP_ZERO ? memset(memory, 0, bytes) : memory;
}

void kvfree(const void *memory)
{
	struct header *header;

	if (!memory)
		return;
	memory_blocks--;
	if (!in_arena(memory, 0, 2)) {
		free((void *)memory);
		return;
	}
	header = (struct header *)memory - 1;
	sim_assert(header->used);
	header->used = false;
	header->next = free_lists[header->pages];
	free_lists[header->pages] = header;
	poison(memory, header->pages * PAGE_SIZE);
}

char *kstrdup(const char *text, gfp_t gfp)
{
	char *copy = kmalloc(strlen(text) + 1, gfp);

	return copy ? strcpy(copy, text) : NULL;
}

int mempool_init_kmalloc_pool(mempool_t *pool, unsigned int reserve, size_t bytes)
{
	*pool = (mempool_t){ .reserve = reserve, .bytes = bytes };
	return 0;
}

void mempool_exit(mempool_t *pool)
{
	sim_assert(!pool->lent);
}

void *mempool_alloc(mempool_t *pool, gfp_t gfp)
{
	void *memory;

	while (memory_short && pool->lent >= pool->reserve) {
		if (gfp & GFP_NOWAIT)
			return NULL;
		thread_wait(&pool->waiters, 0);
	}
	if (!(gfp & GFP_NOWAIT))
		thread_might_sleep();
	pool->lent++;
	memory = malloc(pool->bytes);
	sim_assert(memory);
	return memory;
}

void mempool_free(void *memory, mempool_t *pool)
{
	free(memory);
	pool->lent--;
	waiters_wake(&pool->waiters);
}
