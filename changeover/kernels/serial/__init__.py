"""Serial schedule generation (Kolisch 1996): the operations of a list are placed one by one, each as early as it fits.

This is the timing of problems with resources, longest waits or ovens, where the order on each machine fixes no times.
"""
