/* All that the self-test needs to run as bare Thumb code under qemu-arm. A libc takes a minute. */
#include <stddef.h>

int cell_selftest(void);

float expm1f(float x)
{
    float sum = 0.0f;
    if (x < -30.0f) return -1.0f;
    if (x * x > 0.25f) {
        sum = expm1f(x / 2.0f);
        return sum * (sum + 2.0f);
    }
    for (float n = 10.0f; n > 0.0f; n--) sum = x / n * (1.0f + sum);
    return sum;
}

float expf(float x) { return x < 0.0f ? 1.0f / expf(-x) : 1.0f + expm1f(x); }

float sqrtf(float x)
{
    __asm__("vsqrt.f32 %0, %0" : "+t"(x));
    return x;
}

float asinhf(float x)
{
    if (x * x < 1e-6f) return x - x * x * x / 6.0f;
    return 2.0f * asinhf(x / sqrtf(2.0f + 2.0f * sqrtf(1.0f + x * x))); /* sinh of half the angle */
}

float logf(float x) { return asinhf((x - 1.0f / x) / 2.0f); }
float powf(float x, float y) { return x > 0.0f ? expf(y * logf(x)) : 0.0f; }
float fminf(float x, float y) { return x < y || y != y ? x : y; }
float fmaxf(float x, float y) { return x > y || y != y ? x : y; }

void __aeabi_memcpy(volatile char *to, const char *from, size_t n) { while (n--) *to++ = *from++; }
void __aeabi_memclr(volatile char *to, size_t n) { while (n--) *to++ = 0; }
void __aeabi_memcpy4(char *to, const char *from, size_t n) { __aeabi_memcpy(to, from, n); }
void __aeabi_memcpy8(char *to, const char *from, size_t n) { __aeabi_memcpy(to, from, n); }
void __aeabi_memclr4(char *to, size_t n) { __aeabi_memclr(to, n); }
void __aeabi_memclr8(char *to, size_t n) { __aeabi_memclr(to, n); }
void *memcpy(void *to, const void *from, size_t n) { __aeabi_memcpy(to, from, n); return to; }

void *memset(void *to, int value, size_t n)
{
    while (n--) ((volatile char *)to)[n] = (char)value;
    return to;
}

/* Exits through Linux's system call 1, with 0 for a pass and else with 1. */
void _start(void)
{
    const int has_failed = cell_selftest() != 0;
    __asm__ volatile("mov r0, %0\n movs r7, #1\n svc 0" : : "r"(has_failed) : "r0");
}
