"""The panels of the algorithms in ParaView. Nothing else in rbfvtk imports ParaView."""
