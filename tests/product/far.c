/* Prints the cells of -FAR and FAR on the first axis. */
#include "controller.h"
#include <stdio.h>

int main(void)
{
    printf("%d %d\n", (int)ctl_cell(&ctl_axes[0], -FAR), (int)ctl_cell(&ctl_axes[0], FAR));
    return 0;
}
