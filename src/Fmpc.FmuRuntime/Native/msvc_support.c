/* What .NET's Windows object files expect from Microsoft's static C runtime and mingw-w64 lacks. Only the cross build uses it. */
#include <stdint.h>
#include <stdlib.h>

typedef void (*Initializer)(void);

/* Marks a program that uses floating point. */
int _fltused = 1;

/* The stack protector's secret. It is drawn before the first protected function runs. */
uintptr_t __security_cookie;

static int draw_cookie(void)
{
    __security_cookie = (__builtin_ia32_rdtsc() ^ (uintptr_t)__builtin_frame_address(0) << 8) & 0xFFFFFFFFFFFF;
    return 0;
}

__attribute__((section(".CRT$XIB"), used)) static int (*cookie_initializer)(void) = draw_cookie;

/* Called for a protected frame while an exception passes. It handles none: 1 continues the search. */
int __GSHandlerCheck(void)
{
    return 1;
}

/* The linker sorts the initialisers of thread-local C++ objects (.CRT$XDU) between these two. */
__attribute__((section(".CRT$XDB"), used)) static Initializer before_thread_initializers;
__attribute__((section(".CRT$XDY"), used)) static Initializer after_thread_initializers;

void run_thread_initializers(void)
{
    for (uintptr_t at = (uintptr_t)&before_thread_initializers; at < (uintptr_t)&after_thread_initializers; at += sizeof(Initializer)) {
        Initializer initializer = *(volatile Initializer *)at;
        if (initializer) {
            initializer();
        }
    }
}

/* These need real thread-local storage, a register convention of their own, or a name that C cannot spell. */
__asm__(
    ".section .tls$, \"dw\"\n"
    ".globl __tls_guard\n"
    "__tls_guard: .byte 0\n"

    ".section .rdata, \"dr\"\n"
    ".balign 8\n"
    ".globl __guard_dispatch_icall_fptr\n"
    "__guard_dispatch_icall_fptr: .quad dispatch\n"
    ".globl \"?nothrow@std@@3Unothrow_t@1@B\"\n"
    "\"?nothrow@std@@3Unothrow_t@1@B\": .byte 0\n"

    ".text\n"
    "dispatch: jmp *%rax\n"

    /* A thread that existed before the library was loaded comes here on its first use of such an object. */
    ".globl __dyn_tls_on_demand_init\n"
    "__dyn_tls_on_demand_init:\n"
    "    movl _tls_index(%rip), %eax\n"
    "    movq %gs:0x58, %rcx\n"
    "    movq (%rcx,%rax,8), %rax\n"
    "    movb $1, __tls_guard@secrel32(%rax)\n"
    "    jmp run_thread_initializers\n"

    /* It must keep every register. Interrupt 0x29 ends the process, with the reason in ecx. */
    ".globl __security_check_cookie\n"
    "__security_check_cookie:\n"
    "    cmpq __security_cookie(%rip), %rcx\n"
    "    jne 1f\n"
    "    ret\n"
    "1:  movl $2, %ecx\n"
    "    int $0x29\n"
    ".globl __report_rangecheckfailure\n"
    "__report_rangecheckfailure:\n"
    "    movl $8, %ecx\n"
    "    int $0x29\n"

    ".globl __chkstk\n"
    "__chkstk: jmp ___chkstk_ms\n"

    /* new and new[] that do not throw, sized delete, and delete[]. */
    ".globl \"??2@YAPEAX_KAEBUnothrow_t@std@@@Z\", \"??_U@YAPEAX_KAEBUnothrow_t@std@@@Z\"\n"
    "\"??2@YAPEAX_KAEBUnothrow_t@std@@@Z\":\n"
    "\"??_U@YAPEAX_KAEBUnothrow_t@std@@@Z\": jmp malloc\n"
    ".globl \"??3@YAXPEAX_K@Z\", \"??_V@YAXPEAX@Z\"\n"
    "\"??3@YAXPEAX_K@Z\":\n"
    "\"??_V@YAXPEAX@Z\": jmp free\n");
