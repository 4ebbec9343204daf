from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

from rbfcore.synthetic import jet_errors
from tests.plugin.support import Result


def assert_holds_the_jet(path):
    """The errors that 20,000 samples allow; an empty or scrambled image has 100% or more."""
    reader = vtkXMLGenericDataObjectReader()
    reader.SetFileName(str(path))
    reader.Update()
    image = Result(reader.GetOutput())
    errors = jet_errors(image.nodes, image.arrays["MeanVelocity"], image.arrays["ReynoldsStress"])
    assert errors.mean < 12 and max(errors.axial, errors.azimuthal, errors.shear) < 45
