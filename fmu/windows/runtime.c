/* The Universal CRT leaves vsnprintf to the static runtime of a compiler. */

#include <stdarg.h>
#include <stddef.h>

#define STANDARD_SNPRINTF_BEHAVIOUR 2ULL

int __stdio_common_vsprintf(unsigned long long options, char *buffer, size_t size,
                            const char *format, void *locale, va_list arguments);

int vsnprintf(char *buffer, size_t size, const char *format, va_list arguments) {
    return __stdio_common_vsprintf(STANDARD_SNPRINTF_BEHAVIOUR, buffer, size, format, NULL,
                                   arguments);
}
