/* The STREAM triad (McCalpin 1995): the best of ten passes, in bytes per second. */
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>

int main(void) {
    const long count = 40000000;
    double *a = malloc(count * sizeof *a), *b = malloc(count * sizeof *b), *c = malloc(count * sizeof *c), best = 1e9;
    if (!a || !b || !c) return 1;
#pragma omp parallel for
    for (long i = 0; i < count; i++) a[i] = 0, b[i] = 1, c[i] = 2;
    for (int pass = 0; pass < 10; pass++) {
        double start = omp_get_wtime();
#pragma omp parallel for
        for (long i = 0; i < count; i++) a[i] = b[i] + 3 * c[i];
        double seconds = omp_get_wtime() - start;
        if (seconds < best) best = seconds;
    }
    printf("%g\n", 3 * sizeof *a * count / best);
    return a[count / 2] != 7;
}
