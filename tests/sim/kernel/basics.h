/* SPDX-License-Identifier: GPL-2.0-only */
/* Types, arithmetic, memory, time and text. */
#ifndef SIM_BASICS_H
#define SIM_BASICS_H

#include <asm-generic/errno.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef unsigned char u8;
typedef unsigned short u16, __le16;
typedef unsigned int u32, __le32, gfp_t;
typedef unsigned long long u64, __le64, sector_t;
typedef long long s64;

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the simulator is little-endian");
#define __cpu_to_le16(n)	((u16)(n))
#define __cpu_to_le32(n)	((u32)(n))
#define __cpu_to_le64(n)	((u64)(n))
#define __le16_to_cpu(n)	((u16)(n))
#define __le32_to_cpu(n)	((u32)(n))
#define __le64_to_cpu(n)	((u64)(n))

#define INT_MAX			__INT_MAX__
#define U32_MAX			(~0U)
#define U64_MAX			(~0ULL)
#define BIT(n)			(1UL << (n))
#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))
#define BUILD_BUG_ON(condition)	_Static_assert(!(condition), #condition)
#define likely(condition)	(condition)
#define unlikely(condition)	(condition)
#define fallthrough		__attribute__((__fallthrough__))
#define __printf(text, first)	__attribute__((format(printf, text, first)))
#define __init
#define __exit
#define ____cacheline_aligned_in_smp

#define container_of(pointer, type, member) \
	((type *)((uintptr_t)(pointer) - offsetof(type, member)))
#define struct_size(pointer, member, count) \
	(sizeof(*(pointer)) + (count) * sizeof(*(pointer)->member))

#define min(a, b)		({ __auto_type _a = (a); __auto_type _b = (b); _a < _b ? _a : _b; })
#define max(a, b)		({ __auto_type _c = (a); __auto_type _d = (b); _c > _d ? _c : _d; })
#define min_t(type, a, b)	min((type)(a), (type)(b))
#define max_t(type, a, b)	max((type)(a), (type)(b))
#define clamp(n, low, high)	min(max(n, low), high)
#define clamp_t(type, n, low, high)	clamp((type)(n), (type)(low), (type)(high))
#define min_not_zero(a, b)	(!(a) ? (b) : !(b) ? (a) : min(a, b))
#define swap(a, b)		({ __auto_type _was = (a); (a) = (b); (b) = _was; })
#define DIV_ROUND_UP(n, d)	(((n) + (d) - 1) / (d))
#define round_down(n, step)	((n) & ~((__typeof__(n))(step) - 1))
#define round_up(n, step)	((((n) - 1) | ((__typeof__(n))(step) - 1)) + 1)
#define div_u64(n, d)		((u64)(n) / (u32)(d))

static inline u64 div_u64_rem(u64 n, u32 d, u32 *rest)
{
	*rest = n % d;
	return n / d;
}

#define ERR_PTR(error)		((void *)(long)(error))
#define PTR_ERR(pointer)	((long)(pointer))
#define IS_ERR(pointer)		((unsigned long)(pointer) >= -4095UL)
#define PTR_ERR_OR_ZERO(p)	(IS_ERR(p) ? PTR_ERR(p) : 0)

/* What would be a warning or an oops ends the run. */
void sim_fail(const char *format, ...) __printf(1, 2) __attribute__((noreturn));
#define sim_assert(condition) \
	((condition) ? (void)0 : sim_fail("%s:%d: not so: %s", __FILE__, __LINE__, #condition))
#define WARN_ON_ONCE(condition)	(sim_assert(!(condition)), false)

/* Memory. A page is its address. */
#define GFP_KERNEL		1U
#define GFP_NOIO		2U
#define GFP_NOWAIT		4U
#define __GFP_NOWARN		8U
#define __GFP_ZERO		16U
#define __GFP_NORETRY		32U
#define totalram_pages()	(1UL << 18)
#define PAGE_SIZE		4096UL
#define offset_in_page(data)	((unsigned long)(data) % PAGE_SIZE)
#define virt_to_page(data)	((struct page *)((char *)(data) - offset_in_page(data)))
#define vmalloc_to_page(data)	virt_to_page(data)
#define kzalloc(bytes, gfp)	kvmalloc(bytes, (gfp) | __GFP_ZERO)
#define kvzalloc(bytes, gfp)	kvmalloc(bytes, (gfp) | __GFP_ZERO)
#define kmalloc			kvmalloc
#define kfree			kvfree
#define flush_kernel_vmap_range(data, bytes)		((void)0)
#define invalidate_kernel_vmap_range(data, bytes)	((void)0)
#define memalloc_noio_save()				0U
#define memalloc_noio_restore(flags)			((void)(flags))

struct page;

void *kvmalloc(size_t bytes, gfp_t gfp);
void kvfree(const void *memory);
char *kstrdup(const char *text, gfp_t gfp);
bool is_vmalloc_addr(const void *memory);

/* Time */
#undef HZ
#define HZ			250
#define USEC_PER_SEC		1000000L
#define NSEC_PER_USEC		1000L
#define NSEC_PER_JIFFY		(1000000000 / HZ)
#define jiffies			((unsigned long)(ktime_get_ns() / NSEC_PER_JIFFY) - 10 * HZ)
#define msecs_to_jiffies(ms)	DIV_ROUND_UP((unsigned long)(ms), 1000 / HZ)
#define usecs_to_jiffies(us)	DIV_ROUND_UP((unsigned long)(us), 1000000 / HZ)
#define time_after(a, b)	((long)((b) - (a)) < 0)
#define time_before(a, b)	time_after(b, a)
#define time_after_eq(a, b)	(!time_before(a, b))
#define time_in_range(n, a, b)	(!time_before(n, a) && !time_after(n, b))
#define ktime_get_real_seconds()	(1700000000 + ktime_get_ns() / 1000000000)

u64 ktime_get_ns(void);

/* Text. These know %pU. */
int vscnprintf(char *text, size_t size, const char *format, va_list arguments);
int scnprintf(char *text, size_t size, const char *format, ...) __printf(3, 4);
int snprintf(char *text, size_t size, const char *format, ...);
void sim_printk(bool error, const char *format, ...) __printf(2, 3);

/* The library */
#define MAX_XOR_BLOCKS		4

void xor_blocks(unsigned int count, unsigned int bytes, void *dest, void **sources);
u32 crc32c(u32 crc, const void *data, unsigned int bytes);
u64 xxh64(const void *data, size_t bytes, u64 seed);
void sort(void *base, size_t count, size_t size, int (*compare)(const void *, const void *),
	  void *unused);
u64 get_random_u64(void);
void generate_random_uuid(u8 *uuid);

/* The module */
#define THIS_MODULE		NULL
#define module_init(function)	int (*const sim_module_init)(void) = (function)
#define module_exit(function)	void (*const sim_module_exit)(void) = (function)
#define MODULE_DESCRIPTION(text)	_Static_assert(1, text)
#define MODULE_LICENSE(text)		_Static_assert(1, text)
#define module_param(name, type, mode)	_Static_assert(1, #name)
#define MODULE_PARM_DESC(name, text)	_Static_assert(1, text)
#define __module_get(module)		(sim_module_users++)
#define module_put(module)		(sim_module_users--)

extern unsigned int sim_module_users;

#endif
