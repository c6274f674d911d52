/* Ending a crashed process with one line and status 1. reference/crash.py says why it is in C. */
#include "crash.h"

#include <signal.h>

static const char *volatile line; /* NULL while crashes are left to the system */
static size_t line_length;

#ifdef _WIN32
#include <windows.h>

static HANDLE stream;
static LPTOP_LEVEL_EXCEPTION_FILTER earlier_filter;
static void (*earlier_abort)(int);

static void on_signal(int number)
{
    static volatile LONG crashed;
    DWORD written;
    (void)number;
    if (InterlockedExchange(&crashed, 1))
        Sleep(INFINITE); /* another thread is already ending the process */
    WriteFile(stream, line, (DWORD)line_length, &written, NULL);
    TerminateProcess(GetCurrentProcess(), 1);
}

static LONG WINAPI on_exception(EXCEPTION_POINTERS *exception)
{
    (void)exception;
    on_signal(SIGSEGV);
    return EXCEPTION_EXECUTE_HANDLER;
}

static void install(void)
{
    HANDLE self = GetCurrentProcess();
    DuplicateHandle(self, GetStdHandle(STD_ERROR_HANDLE), self, &stream, 0, FALSE,
                    DUPLICATE_SAME_ACCESS);
    earlier_filter = SetUnhandledExceptionFilter(on_exception);
    earlier_abort = signal(SIGABRT, on_signal);
}

static void uninstall(void)
{
    signal(SIGABRT, earlier_abort);
    SetUnhandledExceptionFilter(earlier_filter);
    CloseHandle(stream);
}

#else
#include <fcntl.h>
#include <stdatomic.h>
#include <unistd.h>

static const int FATAL[] = {SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL, SIGTRAP};
enum { FATAL_COUNT = sizeof FATAL / sizeof *FATAL };

static int stream;
static struct sigaction earlier[FATAL_COUNT];

static void on_signal(int number)
{
    static atomic_flag crashed = ATOMIC_FLAG_INIT;
    (void)number;
    while (atomic_flag_test_and_set(&crashed))
        pause(); /* another thread is already ending the process */
    ssize_t written = write(stream, line, line_length);
    (void)written;
    _exit(1);
}

static void install(void)
{
    /* The handler needs a stack of its own, in case the crash is a stack overflow. */
    static char memory[1 << 17];
    stack_t stack = {.ss_sp = memory, .ss_size = sizeof memory};
    struct sigaction action = {.sa_flags = SA_ONSTACK};
    action.sa_handler = on_signal;
    sigfillset(&action.sa_mask);
    sigaltstack(&stack, NULL);
    stream = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 3);
    for (int index = 0; index < FATAL_COUNT; index++)
        sigaction(FATAL[index], &action, &earlier[index]);
}

static void uninstall(void)
{
    for (int index = 0; index < FATAL_COUNT; index++)
        sigaction(FATAL[index], &earlier[index], NULL);
    close(stream);
}
#endif

/* `install` copies stderr, which is redirected while a decoder runs. */
void set_crash_line(const char *text, size_t length)
{
    if (line)
        uninstall();
    line = text;
    line_length = length;
    if (line)
        install();
}
