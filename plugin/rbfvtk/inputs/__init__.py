"""From the data objects of VTK to the arrays that rbfcore takes."""
