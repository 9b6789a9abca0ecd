"""Files with one record of bits a shot, in stim's formats or as .npy, read and written in batches."""
