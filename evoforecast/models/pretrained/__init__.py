"""A pretrained model as a member. Only `weights` needs the extra, and only when it is used."""
