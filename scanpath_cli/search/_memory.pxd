# Zeroed C arrays that live as long as a Python list does. They compile far faster than memoryviews of NumPy arrays.

from cpython.bytearray cimport PyByteArray_AsString


cdef inline void* allocate(list owner, size_t count, size_t item_size) except NULL:
    block = bytearray(count * item_size + 1)
    owner.append(block)
    return PyByteArray_AsString(block)


cdef inline int* allocate_ints(list owner, size_t count) except NULL:
    return <int*>allocate(owner, count, sizeof(int))


cdef inline double* allocate_doubles(list owner, size_t count) except NULL:
    return <double*>allocate(owner, count, sizeof(double))
