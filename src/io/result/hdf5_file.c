#include "io/result/hdf5_file.h"
#include <errno.h>
#include <hdf5_hl.h>

#ifndef H5_HAVE_PARALLEL
#error "Longstep needs an HDF5 that was built with MPI"
#endif

/* Notes a failed call, and passes its result on. */
static hid_t checked(Hdf5File *file, hid_t result)
{
  if (result < 0 && !file->error) file->error = errno ? errno : EIO;
  if (result >= 0) errno = 0;
  return result;
}

Hdf5File hdf5_create(const char *path)
{
  Hdf5File file = {.transfer = H5P_DEFAULT};

  H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
  file.id = checked(&file, H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT));
  return file;
}

static void add_attribute(Hdf5File *file, const char *name, hid_t type, const void *value)
{
  const hid_t space = H5Screate(H5S_SCALAR);
  const hid_t attribute = checked(file, H5Acreate2(file->id, name, type, space, H5P_DEFAULT, H5P_DEFAULT));

  checked(file, H5Awrite(attribute, type, value));
  H5Aclose(attribute);
  H5Sclose(space);
}

void hdf5_add_text(Hdf5File *file, const char *name, const char *text)
{
  const hid_t type = H5Tcopy(H5T_C_S1);

  H5Tset_size(type, H5T_VARIABLE);
  H5Tset_cset(type, H5T_CSET_UTF8);
  add_attribute(file, name, type, &text);
  H5Tclose(type);
}

void hdf5_add_integer(Hdf5File *file, const char *name, int value)
{
  add_attribute(file, name, H5T_NATIVE_INT, &value);
}

/* Contiguous, and with its place in the file fixed at once. */
static hid_t add_dataset(Hdf5File *file, const char *path, int rank, const hsize_t shape[])
{
  const hid_t space = H5Screate_simple(rank, shape, NULL);
  const hid_t link = H5Pcreate(H5P_LINK_CREATE), storage = H5Pcreate(H5P_DATASET_CREATE);

  H5Pset_create_intermediate_group(link, 1);
  H5Pset_char_encoding(link, H5T_CSET_UTF8);
  H5Pset_alloc_time(storage, H5D_ALLOC_TIME_EARLY);
  H5Pset_fill_time(storage, H5D_FILL_TIME_NEVER);
  const hid_t dataset =
      checked(file, H5Dcreate2(file->id, path, H5T_IEEE_F64LE, space, link, storage, H5P_DEFAULT));
  H5Pclose(storage);
  H5Pclose(link);
  H5Sclose(space);
  return dataset;
}

void hdf5_add_axis(Hdf5File *file, const char *path, const char *label, PetscInt count,
                   const PetscReal values[])
{
  const hid_t dataset = add_dataset(file, path, 1, &(hsize_t){(hsize_t)count});

  checked(file, H5Dwrite(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values));
  checked(file, H5DSset_scale(dataset, label));
  checked(file, H5Dclose(dataset));
}

/* The indices of a dataset are time, then the axes with x last. */
static void order_indices(const Layout *layout, PetscInt time, const PetscInt by_axis[], hsize_t indices[])
{
  indices[0] = (hsize_t)time;
  for (int axis = 0; axis < layout->dimension; axis++)
    indices[layout->dimension - axis] = (hsize_t)by_axis[axis];
}

static void attach(Hdf5File *file, hid_t dataset, int index, const char *group, const char *label)
{
  char path[32];

  (void)snprintf(path, sizeof path, "%s/%s", group, label);
  const hid_t scale = checked(file, H5Dopen2(file->id, path, H5P_DEFAULT));
  checked(file, H5DSattach_scale(dataset, scale, (unsigned)index));
  checked(file, H5DSset_label(dataset, (unsigned)index, label));
  H5Dclose(scale);
}

void hdf5_add_field(Hdf5File *file, const char *path, const Layout *layout, PetscInt snapshots)
{
  hsize_t shape[1 + MAX_AXES];

  order_indices(layout, snapshots, layout->size, shape);
  const hid_t dataset = add_dataset(file, path, 1 + layout->dimension, shape);
  attach(file, dataset, 0, "", "time");
  for (int axis = 0; axis < layout->dimension; axis++)
    if (layout->nodes[axis])
      attach(file, dataset, layout->dimension - axis, "/grid", LAYOUT_AXIS_NAMES[axis]);
  checked(file, H5Dclose(dataset));
}

Hdf5File hdf5_open(MPI_Comm comm, const char *path)
{
  Hdf5File file = {.transfer = H5Pcreate(H5P_DATASET_XFER)};
  const hid_t access = H5Pcreate(H5P_FILE_ACCESS);
  int ranks = 1;

  H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
  MPI_Comm_size(comm, &ranks);
  if (ranks > 1) {
    H5Pset_fapl_mpio(access, comm, MPI_INFO_NULL);
    H5Pset_all_coll_metadata_ops(access, 1);
    H5Pset_dxpl_mpio(file.transfer, H5FD_MPIO_COLLECTIVE);
  }
  file.id = checked(&file, H5Fopen(path, H5F_ACC_RDWR, access));
  H5Pclose(access);
  return file;
}

static void write_box(Hdf5File *file, const char *path, int rank, const hsize_t first[],
                      const hsize_t count[], const PetscReal *values)
{
  const hid_t dataset = checked(file, H5Dopen2(file->id, path, H5P_DEFAULT));
  const hid_t space = H5Dget_space(dataset), memory = H5Screate_simple(rank, count, NULL);
  const PetscReal nothing = 0;

  H5Sselect_hyperslab(space, H5S_SELECT_SET, first, NULL, count, NULL);
  checked(file,
          H5Dwrite(dataset, H5T_NATIVE_DOUBLE, memory, space, file->transfer, values ? values : &nothing));
  H5Sclose(memory);
  H5Sclose(space);
  checked(file, H5Dclose(dataset));
}

void hdf5_write_field(Hdf5File *file, const char *path, const Layout *layout, PetscInt snapshot,
                      const PetscReal box[])
{
  hsize_t first[1 + MAX_AXES], count[1 + MAX_AXES];

  order_indices(layout, snapshot, layout->first, first);
  order_indices(layout, layout->count[0] > 0, layout->count, count);
  write_box(file, path, 1 + layout->dimension, first, count, box);
}

void hdf5_write_entry(Hdf5File *file, const char *path, PetscInt index, const PetscReal *value)
{
  write_box(file, path, 1, &(hsize_t){(hsize_t)index}, &(hsize_t){value != NULL}, value);
}

void hdf5_flush(Hdf5File *file)
{
  checked(file, H5Fflush(file->id, H5F_SCOPE_LOCAL));
}

void hdf5_close(Hdf5File *file)
{
  if (file->transfer != H5P_DEFAULT) H5Pclose(file->transfer);
  if (file->id > 0) checked(file, H5Fclose(file->id));
  file->id = H5I_INVALID_HID;
  file->transfer = H5P_DEFAULT;
}
